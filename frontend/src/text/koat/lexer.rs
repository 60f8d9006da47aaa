//! The tokens of `.koat` files.

use loopbound_core::Position;

use crate::Error;
use crate::text::formula::Relation;
use crate::text::{error_at, excerpt};

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(super) enum Kind {
    Name,
    Number,
    Open,
    Close,
    OpenBracket,
    CloseBracket,
    OpenBrace,
    CloseBrace,
    Comma,
    Arrow,
    Such,
    And,
    Or,
    Relation(Relation),
    Plus,
    Minus,
    Times,
    Power,
    Division,
    /// `:+:`.
    Either,
    Colon,
    Decimal,
    Other,
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub position: Position,
}

/// Copying it saves the place, to return to later.
#[derive(Clone, Copy)]
pub(super) struct Lexer<'a> {
    /// The next token.
    pub token: Token<'a>,
    rest: &'a str,
    position: Position,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Lexer<'a> {
        let position = Position { line: 1, column: 1 };
        let mut lexer = Lexer { token: Token { kind: Kind::End, text: "", position }, rest: text, position };
        lexer.advance();
        lexer
    }

    pub fn advance(&mut self) -> Token<'a> {
        let after_previous = self.position;
        self.skip_blanks();
        let (kind, length) = classify(self.rest);
        let (text, rest) = self.rest.split_at(length);
        let position = if kind == Kind::End { after_previous } else { self.position };
        self.rest = rest;
        self.position.column += if text.is_ascii() { length } else { text.chars().count() } as u32;
        std::mem::replace(&mut self.token, Token { kind, text, position })
    }

    pub fn at(&self, kind: Kind) -> bool {
        self.token.kind == kind
    }

    pub fn eat(&mut self, kind: Kind) -> bool {
        let found = self.at(kind);
        if found {
            self.advance();
        }
        found
    }

    pub fn expect(&mut self, kind: Kind, expected: &str) -> Result<Token<'a>, Error> {
        if self.at(kind) { Ok(self.advance()) } else { Err(self.unexpected(expected)) }
    }

    pub fn unexpected(&self, expected: &str) -> Error {
        let found = excerpt(self.token.text);
        let cause = match self.token.kind {
            Kind::End => format!("expected {expected}, but the file ends here"),
            Kind::Division => format!(
                "{found} is not part of the format, which fixes no rounding; \
                 use a temporary, as in `2*Q <= X && X <= 2*Q + 1` for Q = X / 2"
            ),
            Kind::Decimal => format!("expected {expected}, found {found}; only a probability may be a fraction"),
            Kind::Either => format!("expected {expected}, found {found}; every branch needs a probability and `:`"),
            _ => format!("expected {expected}, found {found}"),
        };
        error_at(self.token.position, cause)
    }

    fn skip_blanks(&mut self) {
        while let Some(character) = self.rest.chars().next() {
            let length = match character {
                '#' => self.rest.find('\n').unwrap_or(self.rest.len()),
                _ if character.is_whitespace() || character == '\u{200b}' => character.len_utf8(),
                _ => return,
            };
            self.rest = &self.rest[length..];
            let Position { line, column } = self.position;
            self.position = if character == '\n' {
                Position { line: line + 1, column: 1 }
            } else {
                Position { line, column: column + 1 }
            };
        }
    }
}

/// The kind and the length in bytes of the token at the start of `text`.
fn classify(text: &str) -> (Kind, usize) {
    let digits_from = |start: usize| start + text.bytes().skip(start).take_while(u8::is_ascii_digit).count();
    match text.as_bytes() {
        [] => (Kind::End, 0),
        [b',', ..] => (Kind::Comma, 1),
        [b'(', ..] => (Kind::Open, 1),
        [b')', ..] => (Kind::Close, 1),
        [b'[', ..] => (Kind::OpenBracket, 1),
        [b']', ..] => (Kind::CloseBracket, 1),
        [b'{', ..] => (Kind::OpenBrace, 1),
        [b'}', ..] => (Kind::CloseBrace, 1),
        [b'-', b'>', ..] => (Kind::Arrow, 2),
        [b':', b'|', b':', ..] => (Kind::Such, 3),
        [b':', b'+', b':', ..] => (Kind::Either, 3),
        [b':', ..] => (Kind::Colon, 1),
        [b'&', b'&', ..] | [b'/', b'\\', ..] => (Kind::And, 2),
        [b'|', b'|', ..] | [b'\\', b'/', ..] => (Kind::Or, 2),
        [b'<', b'=', ..] => (Kind::Relation(Relation::AtMost), 2),
        [b'>', b'=', ..] => (Kind::Relation(Relation::AtLeast), 2),
        [b'=', b'=', ..] => (Kind::Relation(Relation::Equal), 2),
        [b'!', b'=', ..] | [b'<', b'>', ..] => (Kind::Relation(Relation::Unequal), 2),
        [b'<', ..] => (Kind::Relation(Relation::Less), 1),
        [b'>', ..] => (Kind::Relation(Relation::Greater), 1),
        [b'=', ..] => (Kind::Relation(Relation::Equal), 1),
        [b'*', b'*', ..] => (Kind::Power, 2),
        [b'^', ..] => (Kind::Power, 1),
        [b'*', ..] => (Kind::Times, 1),
        [b'+', ..] => (Kind::Plus, 1),
        [b'-', ..] => (Kind::Minus, 1),
        [b'/' | b'%', ..] => (Kind::Division, 1),
        [b'.', b'0'..=b'9', ..] => (Kind::Decimal, digits_from(1)),
        [b'0'..=b'9', ..] => match digits_from(0) {
            whole if text[whole..].starts_with('.') => (Kind::Decimal, digits_from(whole + 1)),
            whole => (Kind::Number, whole),
        },
        _ => match name_length(text) {
            0 => (Kind::Other, text.chars().next().map_or(0, char::len_utf8)),
            length => (Kind::Name, length),
        },
    }
}

fn name_length(text: &str) -> usize {
    let belongs = |&(at, character): &(usize, char)| match character {
        '_' | '$' => true,
        '.' | '\'' => at > 0,
        '!' => at > 0 && !text[at..].starts_with("!="),
        _ => character.is_alphanumeric(),
    };
    text.char_indices().find(|next| !belongs(next)).map_or(text.len(), |(at, _)| at)
}
