//! S-expressions, stored flat: real files nest `and` thousands deep, so nothing here recurses.

use loopbound_core::Position;

use crate::Error;
use crate::text::{error_at, excerpt};

struct Node<'a> {
    /// `None` for a list. A quoted name keeps its bars.
    text: Option<&'a str>,
    position: Position,
    /// How many nodes it takes, itself included. A list's items follow it.
    size: usize,
}

pub(super) struct Document<'a>(Vec<Node<'a>>);

#[derive(Clone, Copy)]
pub(super) struct Sexpr<'a>(&'a [Node<'a>]);

#[derive(Clone)]
pub(super) struct Items<'a>(&'a [Node<'a>]);

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Document<'a>, Error> {
        let (mut nodes, mut open) = (Vec::<Node>::new(), Vec::new());
        let (mut rest, mut position) = (text, Position { line: 1, column: 1 });
        while let Some(first) = rest.chars().next() {
            let length = match first {
                '(' => {
                    open.push(nodes.len());
                    nodes.push(Node { text: None, position, size: 1 });
                    1
                }
                ')' => {
                    let start = open.pop().ok_or_else(|| error_at(position, "this `)` closes nothing"))?;
                    nodes[start].size = nodes.len() - start;
                    1
                }
                ';' => rest.find('\n').unwrap_or(rest.len()),
                _ if first.is_whitespace() => first.len_utf8(),
                _ => {
                    let length = match first {
                        '|' | '"' => rest[1..].find(first).map(|end| end + 2),
                        _ => Some(
                            rest.find(|it: char| it.is_whitespace() || "();|\"".contains(it)).unwrap_or(rest.len()),
                        ),
                    };
                    let length = length.ok_or_else(|| error_at(position, format!("this `{first}` is never closed")))?;
                    nodes.push(Node { text: Some(&rest[..length]), position, size: 1 });
                    length
                }
            };
            for character in rest[..length].chars() {
                position = match character {
                    '\n' => Position { line: position.line + 1, column: 1 },
                    _ => Position { column: position.column + 1, ..position },
                };
            }
            rest = &rest[length..];
        }
        match open.last() {
            Some(&start) => Err(error_at(nodes[start].position, "this `(` is never closed")),
            None => Ok(Document(nodes)),
        }
    }

    pub fn items(&self) -> Items<'_> {
        Items(&self.0)
    }
}

impl<'a> Iterator for Items<'a> {
    type Item = Sexpr<'a>;

    fn next(&mut self) -> Option<Sexpr<'a>> {
        let (first, rest) = self.0.split_at(self.0.first()?.size);
        self.0 = rest;
        Some(Sexpr(first))
    }
}

impl<'a> Sexpr<'a> {
    pub fn position(self) -> Position {
        self.0[0].position
    }

    /// The text of a token, as it is written.
    pub fn token(self) -> Option<&'a str> {
        self.0[0].text
    }

    /// A token that is neither a number nor a string, without its bars.
    pub fn name(self) -> Option<&'a str> {
        let text = self.token().filter(|text| !self.is_number() && !text.starts_with('"'))?;
        Some(text.strip_prefix('|').map_or(text, |inner| &inner[..inner.len() - 1]))
    }

    /// Whether it starts like a number.
    pub fn is_number(self) -> bool {
        self.token()
            .is_some_and(|text| text.strip_prefix('-').unwrap_or(text).starts_with(|it: char| it.is_ascii_digit()))
    }

    pub fn expect_name(self, what: &str) -> Result<&'a str, Error> {
        self.name().ok_or_else(|| self.unexpected(what))
    }

    pub fn expect_list(self, what: &str) -> Result<Items<'a>, Error> {
        if self.token().is_none() { Ok(Items(&self.0[1..])) } else { Err(self.unexpected(what)) }
    }

    /// `(name operand ...)`, or a bare name.
    pub fn application(self) -> Option<(&'a str, Items<'a>)> {
        let mut items = Items(&self.0[1..]);
        Some((self.name().or_else(|| items.next()?.name())?, items))
    }

    /// Exactly N of this list's `items`; `shape` shows how the list should look.
    pub fn exactly<const N: usize>(self, items: Items<'a>, shape: &str) -> Result<[Sexpr<'a>; N], Error> {
        let items: Vec<Sexpr> = items.take(N + 1).collect();
        items.try_into().map_err(|_| self.error(format!("expected the form `{shape}`")))
    }

    /// `((name sort) ...)` or `((name value) ...)`.
    pub fn pairs(self) -> Result<Vec<(&'a str, Sexpr<'a>)>, Error> {
        let pair = |pair: Sexpr<'a>| {
            let [name, value] = pair.exactly(pair.expect_list("a pair such as `(x Int)`")?, "(x Int)")?;
            Ok((name.expect_name("a variable")?, value))
        };
        self.expect_list("a list of variables")?.map(pair).collect()
    }

    pub fn expect_int_sort(self) -> Result<(), Error> {
        if self.name() == Some("Int") {
            Ok(())
        } else {
            Err(self.unexpected("`Int`, the only sort of values supported"))
        }
    }

    /// Each token in order, with `(` where a list opens.
    pub fn outline(self) -> impl Iterator<Item = &'a str> {
        self.0.iter().map(|node| node.text.unwrap_or("("))
    }

    pub fn error(self, cause: impl Into<String>) -> Error {
        error_at(self.position(), cause)
    }

    pub fn unexpected(self, what: &str) -> Error {
        let found = match (self.token(), self.application()) {
            (Some(text), _) => excerpt(text),
            (None, Some((head, _))) => excerpt(&format!("({head} ...)")),
            (None, None) => "a list".into(),
        };
        self.error(format!("expected {what}, found {found}"))
    }
}
