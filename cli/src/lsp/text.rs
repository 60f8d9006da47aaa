//! Lines and columns as a client counts them, and where the lines of an older text have gone.

use std::ops::Range;

use serde_json::{Value, json};

/// What a client counts columns in.
#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Utf8,
    Utf16,
}

impl Encoding {
    /// `line` counts from 1, and `before` is the text to the left.
    pub fn position(self, line: u32, before: &str) -> Value {
        let character = if self == Encoding::Utf8 { before.len() } else { before.encode_utf16().count() };
        json!({"line": line.saturating_sub(1), "character": character})
    }

    /// The range of the word at a column, which counts bytes from 1.
    pub fn word(self, line: u32, text: &str, column: u32) -> Value {
        let start = text.floor_char_boundary(column.saturating_sub(1) as usize);
        let length = text[start..].find(|it: char| !it.is_alphanumeric() && it != '_').unwrap_or(text.len() - start);
        let end = text.ceil_char_boundary(start + length.max(1));
        json!({"start": self.position(line, &text[..start]), "end": self.position(line, &text[..end])})
    }
}

/// Without their ends, which are the same three to Clang as to the protocol.
pub fn lines(text: &str) -> Vec<&str> {
    text.split('\n').flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r')).collect()
}

/// The lines in which two texts differ, as one stretch of each. Lines count from 1.
pub struct Difference {
    old: Range<u32>,
    pub new: Range<u32>,
}

impl Difference {
    pub fn between(old: &str, new: &str) -> Difference {
        let (old, new) = (lines(old), lines(new));
        let first = old.iter().zip(&new).take_while(|pair| pair.0 == pair.1).count();
        let last = old[first..].iter().rev().zip(new[first..].iter().rev()).take_while(|pair| pair.0 == pair.1).count();
        let [old, new] = [old, new].map(|lines| first as u32 + 1..(lines.len() - last) as u32 + 1);
        Difference { old, new }
    }

    /// Where an old line is now. A changed one is lost unless the number of lines has stayed.
    pub fn moved(&self, line: u32) -> Option<u32> {
        match line {
            _ if line < self.old.start || self.old.end == self.new.end => Some(line),
            _ if line >= self.old.end => Some(line - self.old.end + self.new.end),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_move_with_an_insertion_and_go_with_a_deletion() {
        let inserted = Difference::between("a\nb\nc\n", "a\r\nx\r\ny\r\nb\r\nc\r\n");
        assert_eq!((inserted.new.clone(), [1, 2, 3].map(|it| inserted.moved(it))), (2..4, [1, 4, 5].map(Some)));
        let deleted = Difference::between("a\nb\nc", "a\nc");
        assert_eq!([1, 2, 3].map(|it| deleted.moved(it)), [Some(1), None, Some(2)]);
    }

    #[test]
    fn columns_count_bytes_or_code_units() {
        let characters = |encoding: Encoding| {
            let range = encoding.word(1, "/* é😀 */ for (;;)", 14);
            ["start", "end"].map(|end| range[end]["character"].as_u64().unwrap())
        };
        assert_eq!([Encoding::Utf8, Encoding::Utf16].map(characters), [[13, 16], [10, 13]]);
    }
}
