//! Finds the statements that a witness may point to, from the tokens around a position.

use loopbound_core::{Position, Program};

use crate::base::source::Source;

const OPERATORS: [&str; 8] = ["++", "--", "==", "!=", "<<=", ">>=", "<=", ">="];

/// The tokens outside comments and directives. A word from a macro is no keyword here, so nothing points into one.
pub struct Syntax<'a> {
    tokens: Vec<(Position, &'a str)>,
    /// The functions that are defined here, by the token of their names.
    functions: Vec<(usize, &'a str)>,
}

impl<'a> Syntax<'a> {
    pub fn new(source: &'a Source, program: &Program) -> Syntax<'a> {
        let mut syntax = Syntax { tokens: tokens(source.text()), functions: Vec::new() };
        for function in program.functions.iter().filter(|function| function.file.is_none()) {
            let first = syntax.tokens.partition_point(|token| token.0.line < function.position.line);
            let mut line =
                (first..syntax.tokens.len()).take_while(|&at| syntax.place(at).line == function.position.line);
            let is_definition = |&at: &usize| {
                let after = syntax.closing(at + 1).map_or("", |end| syntax.text(end + 1));
                syntax.text(at) == function.name && (after == "{" || is_word(after))
            };
            let name = line.find(is_definition).map(|at| (at, syntax.text(at)));
            syntax.functions.extend(name);
        }
        syntax.functions.sort_unstable();
        syntax
    }

    fn text(&self, at: usize) -> &'a str {
        self.tokens.get(at).map_or("", |token| token.1)
    }

    fn place(&self, at: usize) -> Position {
        self.tokens[at].0
    }

    fn index(&self, position: Position) -> Option<usize> {
        self.tokens.binary_search_by_key(&position, |token| token.0).ok()
    }

    /// The parenthesis that closes this one.
    fn closing(&self, open: usize) -> Option<usize> {
        let mut depth = 0;
        (open..self.tokens.len()).take_while(|_| self.text(open) == "(").find(|&at| {
            depth += i32::from(self.text(at) == "(") - i32::from(self.text(at) == ")");
            depth == 0
        })
    }

    fn function(&self, at: usize) -> Option<(usize, &'a str)> {
        Some(self.functions[self.functions.partition_point(|function| function.0 <= at).checked_sub(1)?])
    }

    pub fn function_at(&self, position: Position) -> Option<&'a str> {
        Some(self.function(self.tokens.partition_point(|token| token.0 < position))?.1)
    }

    /// `while`, `for` or `do`, if such a loop starts here.
    pub fn loop_keyword(&self, position: Position) -> Option<&'a str> {
        Some(self.text(self.index(position)?)).filter(|word| matches!(*word, "while" | "for" | "do"))
    }

    /// Whether a `while` or `for` loop has a condition that changes nothing.
    pub fn has_pure_condition(&self, position: Position) -> Option<()> {
        let at = self.index(position)?;
        let header = Vec::from_iter((at + 2..self.closing(at + 1)?).map(|at| self.text(at)));
        let condition = header.split(|&token| token == ";").nth(usize::from(self.text(at) == "for"))?;
        let has_call = condition.windows(2).any(|pair| pair[1] == "(" && (is_word(pair[0]) || pair[0] == ")"));
        let has_write = condition.iter().any(|token| matches!(*token, "++" | "--" | "=" | "<<=" | ">>="));
        (!(condition.is_empty() || has_call || has_write)).then_some(())
    }

    /// The statement that each round of the loop starts with.
    pub fn first_in_loop(&self, position: Position) -> Option<Position> {
        let at = self.index(position)?;
        self.first_in(if self.loop_keyword(position)? == "do" { at + 1 } else { self.closing(at + 1)? + 1 })
    }

    pub fn first_in_function(&self, name: &str) -> Option<Position> {
        let start = self.functions.iter().find(|function| function.1 == name)?.0;
        self.first_in((start..self.tokens.len()).find(|&at| self.text(at) == "{")?)
    }

    /// None that a jump leads to, since it may be reached more often.
    fn first_in(&self, body: usize) -> Option<Position> {
        let at = body + usize::from(self.text(body) == "{");
        let is_label = self.text(at + 1) == ":" || self.text(at) == "case";
        let is_target = || self.tokens.windows(2).any(|pair| pair[0].1 == "goto" && pair[1].1 == self.text(at));
        (!(matches!(self.text(at), "}" | "" | "case" | "default") || (is_label && is_target()))).then(|| self.place(at))
    }

    /// The statement behind the labels that start here, which a jump to them reaches too.
    pub fn past_labels(&self, position: Position) -> Position {
        let unlabelled = |first| (first..self.tokens.len()).step_by(2).find(|&at| self.text(at + 1) != ":");
        self.index(position).and_then(unlabelled).map_or(position, |at| self.place(at))
    }

    /// The closing parenthesis of the call of `name` that starts here.
    pub fn end_of_call(&self, start: Position, name: &str) -> Option<Position> {
        let at = self.index(start).filter(|&at| self.text(at) == name)?;
        Some(self.place(self.closing(at + 1)?))
    }

    /// The innermost statement around a call of `name`, unless the call is in a loop's header or an initialiser list.
    pub fn statement_of_call(&self, start: Position, name: &str) -> Option<Position> {
        let call = self.index(start).filter(|&at| self.text(at) == name)?;
        let brace = (0..call).rfind(|&at| matches!(self.text(at), "{" | "}"))?;
        (!matches!(self.text(brace.checked_sub(1)?), "=" | "," | "(")).then_some(())?;
        let (mut statement, mut at) = (brace + 1, brace + 1);
        while at < call {
            match self.text(at) {
                word @ ("if" | "switch" | "while" | "for") => match self.closing(at + 1)? {
                    end if end < call => (statement, at) = (end + 1, end),
                    _ => return matches!(word, "if" | "switch").then(|| self.place(at)),
                },
                ";" | "else" | "do" => statement = at + 1,
                ":" if at == statement + 1 || self.text(statement) == "case" => statement = at + 1,
                _ => {}
            }
            at += 1;
        }
        Some(self.place(statement))
    }

    /// Whether a name is declared before a position: a global may be defined only after the functions that it concerns.
    pub fn is_declared(&self, name: &str, position: Position) -> bool {
        let end = self.tokens.partition_point(|token| token.0 < position);
        let (own, mut depth) = (self.function(end).map_or(0, |function| function.0), 0);
        let mut header = end..self.closing(end + 1).filter(|_| self.text(end) == "for").unwrap_or(end);
        header.any(|at| self.text(at) == name)
            || (0..end).any(|at| {
                depth += i32::from(matches!(self.text(at), "{" | "(")) - i32::from(matches!(self.text(at), "}" | ")"));
                self.text(at) == name && (depth == 0 || at > own)
            })
    }

    pub fn has_word_starting_with(&self, prefix: &str) -> bool {
        self.tokens.iter().any(|token| token.1.starts_with(prefix))
    }
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

fn is_word(token: &str) -> bool {
    token.starts_with(is_in_word)
}

fn tokens(text: &str) -> Vec<(Position, &str)> {
    let (mut found, mut at, mut line, mut line_start, mut is_directive) = (Vec::new(), 0, 1, 0, false);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let until = |end: Option<usize>| end.unwrap_or(rest.len());
        let (length, is_token) = match first {
            '/' if rest.starts_with("//") => (until(rest.find('\n')), false),
            '/' if rest.starts_with("/*") => (until(rest[2..].find("*/").map(|end| end + 4)), false),
            '\\' => (until(rest.find('\n').map(|end| end + 1)), false),
            '"' | '\'' => {
                let mut is_escaped = true;
                let is_end = |it| {
                    let is_plain = !is_escaped;
                    is_escaped = is_plain && it == '\\';
                    is_plain && (it == first || it == '\n')
                };
                (until(rest.find(is_end).map(|end| end + usize::from(rest[end..].starts_with(first)))), true)
            }
            _ if is_in_word(first) => (until(rest.find(|it| !is_in_word(it))), true),
            _ => {
                is_directive = first == '#' || (is_directive && first != '\n');
                let operator = OPERATORS.iter().find(|operator| rest.starts_with(**operator));
                (operator.map_or(first.len_utf8(), |operator| operator.len()), !first.is_whitespace())
            }
        };
        if is_token && !is_directive {
            found.push((Position { line, column: (at - line_start + 1) as u32 }, &rest[..length]));
        }
        for (offset, _) in rest[..length].match_indices('\n') {
            (line, line_start) = (line + 1, at + offset + 1);
        }
        at += length;
    }
    found
}
