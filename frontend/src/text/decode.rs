//! The one place where the bytes of a text file become a string.

use std::borrow::Cow;

use crate::Error;

/// Reads UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and takes other bytes as Latin-1.
/// Every line of the result ends in `\n` alone.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, Error> {
    let text = match wide_encoding(bytes) {
        Some(encoding) => Cow::Owned(encoding.decode(bytes)?),
        None => decode_narrow(bytes),
    };
    // DOS editors end a file with Ctrl-Z, and joined files keep their byte-order marks.
    let text = if text.contains(['\r', '\u{feff}']) || text.ends_with('\u{1a}') {
        let text = text.trim_end_matches('\u{1a}').replace('\u{feff}', "");
        Cow::Owned(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
    } else {
        text
    };
    match text.find('\0') {
        Some(at) => Err(error_after(&text[..at], "this is not a text file: it holds a NUL byte")),
        None => Ok(text),
    }
}

/// The bytes for a compiler, which wants UTF-8 or a code page and must see string literals as they were saved.
pub fn for_compiler(bytes: &[u8]) -> Result<Cow<'_, [u8]>, Error> {
    Ok(match wide_encoding(bytes) {
        Some(encoding) => Cow::Owned(encoding.decode(bytes)?.into_bytes()),
        None => Cow::Borrowed(bytes),
    })
}

fn decode_narrow(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    // Latin-1 keeps distinct bytes distinct, so in another code page names look odd but mean the same.
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
    }
    Cow::Owned(text)
}

#[derive(Clone, Copy)]
struct Wide {
    unit_bytes: usize,
    big_endian: bool,
}

/// Without a byte-order mark, the zero bytes of a first ASCII character give the encoding away.
fn wide_encoding(bytes: &[u8]) -> Option<Wide> {
    let (unit_bytes, big_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..] => (4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => (2, true),
        _ => return None,
    };
    Some(Wide { unit_bytes, big_endian })
}

impl Wide {
    fn decode(self, bytes: &[u8]) -> Result<String, Error> {
        let append = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
        let units = bytes
            .chunks_exact(self.unit_bytes)
            .map(|unit| if self.big_endian { unit.iter().fold(0, append) } else { unit.iter().rev().fold(0, append) });
        let characters: Vec<Option<char>> = match self.unit_bytes {
            2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
            _ => units.map(char::from_u32).collect(),
        };
        let text: String = characters.iter().map_while(|character| *character).collect();
        if characters.contains(&None) || !bytes.len().is_multiple_of(self.unit_bytes) {
            let bits = 8 * self.unit_bytes;
            return Err(error_after(&text, &format!("the file starts as UTF-{bits} but is damaged here")));
        }
        Ok(text)
    }
}

fn error_after(before: &str, cause: &str) -> Error {
    let column = before.chars().rev().take_while(|&character| character != '\n').count();
    Error::new(cause).at(before.matches('\n').count() as u32 + 1, column as u32 + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "(VAR é)\nx\n";

    #[test]
    fn every_encoding_gives_the_same_text() {
        for text in [TEXT.to_string(), format!("\u{feff}{TEXT}"), TEXT.replace('\n', "\r\n"), TEXT.replace('\n', "\r")]
        {
            let encodings: [Vec<u8>; 5] = [
                text.bytes().collect(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
                text.chars().flat_map(|character| u32::from(character).to_be_bytes()).collect(),
            ];
            for bytes in encodings {
                assert_eq!(decode(&bytes).unwrap(), TEXT, "{bytes:?}");
            }
        }
        assert_eq!(decode(b"(VAR \xe9)\nx\n\x1a").unwrap(), TEXT);
    }

    #[test]
    fn damage_is_located() {
        assert_eq!(decode(b"ab\nc\0").unwrap_err().to_string(), "2:2: this is not a text file: it holds a NUL byte");
        assert_eq!(decode(b"a\0b\0c").unwrap_err().to_string(), "1:3: the file starts as UTF-16 but is damaged here");
    }

    #[test]
    fn a_compiler_sees_code_pages_unchanged() {
        assert_eq!(*for_compiler(b"\"\xe9\"").unwrap(), *b"\"\xe9\"");
        assert_eq!(*for_compiler(b"i\0f\0").unwrap(), *b"if");
    }
}
