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

/// C with blanks in place of its line markers, so that positions are those in the file.
/// `None` if that could change what it does.
pub fn without_line_markers(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut blanked, mut is_continued) = (bytes.to_vec(), false);
    for line in blanked.split_mut(|&byte| byte == b'\n') {
        let directive = line.trim_ascii().strip_prefix(b"#").unwrap_or_default().trim_ascii();
        let number = directive.strip_prefix(b"line").unwrap_or(directive).trim_ascii();
        let is_marker = number.first().is_some_and(u8::is_ascii_digit) && !is_continued;
        is_continued = line.trim_ascii_end().ends_with(b"\\");
        if is_marker {
            (!is_continued && !line.windows(2).any(|pair| pair == b"/*" || pair == b"*/")).then_some(())?;
            line.fill(b' ');
        }
    }
    let sees_them = || bytes.windows(8).any(|word| word == b"__LINE__" || word == b"__FILE__");
    (blanked == bytes || !sees_them()).then_some(blanked)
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
