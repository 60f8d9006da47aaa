//! The text of an input, to quote from.

use loopbound_core::Position;

const MARK: &[u8] = "\u{feff}".as_bytes();

pub struct Source {
    text: String,
    line_starts: Vec<usize>,
    /// Clang counts columns in bytes, the other readers in characters.
    counts_bytes: bool,
    /// The lines as Clang counts them, if they are in a code page or have a byte-order mark.
    raw_lines: Vec<Vec<u8>>,
}

impl Source {
    pub fn new(bytes: &[u8], counts_bytes: bool) -> Option<Source> {
        let text = loopbound_frontend::decode(bytes).ok()?.into_owned();
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect();
        let is_recoded = !bytes.contains(&0) && (str::from_utf8(bytes).is_err() || bytes.starts_with(MARK));
        let raw_lines = bytes.split(|&byte| byte == b'\n').take_while(|_| is_recoded).map(Into::into).collect();
        Some(Source { text, line_starts, counts_bytes, raw_lines })
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The line before the column and from it on.
    pub fn split_line(&self, line: u32, column: u32) -> Option<(&str, &str)> {
        let index = (line as usize).checked_sub(1)?;
        let end = self.line_starts.get(index + 1).map_or(self.text.len(), |next| next - 1);
        let line = &self.text[*self.line_starts.get(index)?..end];
        let offset = (column as usize).saturating_sub(1);
        let decoded = |raw: &[u8]| {
            let chunks = raw.strip_prefix(MARK).unwrap_or(raw).utf8_chunks();
            chunks.map(|chunk| chunk.valid().len() + 2 * chunk.invalid().len()).sum()
        };
        let before = self.raw_lines.get(index).and_then(|raw| raw.get(..offset));
        Some(line.split_at(match self.counts_bytes {
            true => line.floor_char_boundary(before.map_or(offset, decoded)),
            false => line.char_indices().nth(offset).map_or(line.len(), |(at, _)| at),
        }))
    }

    /// The identifier or keyword that starts here.
    pub fn word_at(&self, position: Position) -> Option<&str> {
        let (_, after) = self.split_line(position.line, position.column)?;
        after.split(|character: char| !character.is_alphanumeric() && character != '_').next()
    }

    /// The closing parenthesis of the call of `name` that starts here, if it is on the same line.
    pub fn end_of_call(&self, start: Position, name: &str) -> Option<Position> {
        let call = through_parentheses(self.split_line(start.line, start.column)?.1);
        let is_whole = call.ends_with(')') && call.matches('(').count() == call.matches(')').count();
        let end = Position { column: start.column + (call.len() as u32).saturating_sub(1), ..start };
        (is_whole && self.word_at(start) == Some(name)).then_some(end)
    }

    /// The head of the C loop at this position, such as `for (i = 0; i < n; i++)`, or else its line.
    pub fn loop_head(&self, position: Position) -> Option<String> {
        const LONGEST: usize = 200;
        let (before, after) = self.split_line(position.line, position.column)?;
        let head: String = match self.word_at(position)? {
            "for" | "while" => through_parentheses(after).chars().take(LONGEST).collect(),
            "do" => return Some("do ... while".into()),
            _ => before.chars().chain(after.chars()).take(LONGEST).collect(),
        };
        let code = head.split("//").next()?.split("/*").next()?.trim_end_matches([' ', '\t', '{']);
        Some(code.split_whitespace().collect::<Vec<_>>().join(" ")).filter(|code| !code.is_empty())
    }
}

/// Up to the parenthesis that closes the first one, or all of it.
pub fn through_parentheses(text: &str) -> &str {
    let mut depth = 0;
    let end = text.find(|character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        character == ')' && depth == 0
    });
    end.map_or(text, |end| &text[..=end])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_the_head_of_a_loop() {
        let source =
            Source::new("/*é*/ for (;f(x);)\twhile  (y) y--;\r\nagain: // retry\ndo {".as_bytes(), true).unwrap();
        let head = |line, column| source.loop_head(Position { line, column });
        assert_eq!(head(1, 8).unwrap(), "for (;f(x);)");
        assert_eq!(head(1, 21).unwrap(), "while (y)");
        assert_eq!(head(2, 1).unwrap(), "again:");
        assert_eq!(head(3, 1).unwrap(), "do ... while");
        assert_eq!([head(0, 0), head(4, 1)], [None, None]);
    }
}
