//! Tells which LLVM wrote some IR. A reader must not be older: it may misread newer bitcode without any error.

use crate::Error;

/// The version of the LLVM that is linked.
pub const LINKED: u32 = if cfg!(feature = "llvm-19") { 19 } else { 22 };

pub struct Producer {
    /// Such as `LLVM22.1.8` or `Debian clang version 22.1.8`.
    pub name: String,
    /// Unknown for a vendor that counts in its own way.
    pub version: Option<u32>,
}

impl Producer {
    pub fn of(ir: &[u8]) -> Option<Producer> {
        let (name, before) = match crate::format::is_bitcode(ir) {
            true => (identification(ir)?, "LLVM"),
            false => (ident(str::from_utf8(ir).ok()?)?.into(), "clang version "),
        };
        let version = name.split_once(before).and_then(|(_, rest)| leading_number(rest));
        Some(Producer { name, version })
    }

    pub fn is_newer_than(&self, version: u32) -> bool {
        self.version.is_some_and(|own| own > version)
    }

    pub fn too_new(&self) -> Error {
        let name = self.name.escape_debug();
        Error::new(format!("this IR is from {name}, but loopbound reads that of Clang {LINKED} and older only"))
    }
}

pub fn leading_number(text: &str) -> Option<u32> {
    text.split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()
}

/// The string by which Clang signs textual IR.
fn ident(text: &str) -> Option<&str> {
    let strings = text.lines().filter(|line| line.starts_with('!')).filter_map(|line| line.split_once(" = !{!\""));
    strings
        .filter_map(|(_, rest)| rest.split(['"', '(']).next())
        .map(str::trim)
        .find(|it| it.contains("clang version "))
}

/// The string in the first block of bitcode. LLVM's C interface does not show it, and reads on after it.
fn identification(bitcode: &[u8]) -> Option<String> {
    const LETTERS: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._";
    // Apple's targets put a header in front, whose third word says where the bitcode starts.
    let start = if bitcode.starts_with(b"BC") { 0 } else { u32::from_le_bytes(*bitcode.get(8..)?.first_chunk()?) };
    // This opens block 13 with codes of five bits. Its length follows.
    let bytes = bitcode.get(start as usize..)?.strip_prefix(b"BC\xc0\xde\x35\x14\0\0")?.get(4..)?;
    // Skip the definition of code 4: a record of the six-bit letters.
    let mut bits = Bits { bytes, next: 27 };
    let is_short = match bits.fixed(5)? {
        4 => true,
        3 if bits.variable()? == 1 => false,
        _ => return None,
    };
    let length = bits.variable()?.min(100);
    let letter =
        |_| if is_short { Some(LETTERS[bits.fixed(6)? as usize].into()) } else { char::from_u32(bits.variable()?) };
    (0..length).map(letter).collect()
}

struct Bits<'a> {
    bytes: &'a [u8],
    next: usize,
}

impl Bits<'_> {
    fn fixed(&mut self, width: usize) -> Option<u32> {
        self.next += width;
        let bit = |at: usize| Some(u32::from(self.bytes.get(at / 8)? >> (at % 8) & 1));
        (self.next - width..self.next).rev().try_fold(0, |value, at| Some(value << 1 | bit(at)?))
    }

    /// A number in pieces of five bits, each with a sixth that says whether more follow.
    fn variable(&mut self) -> Option<u32> {
        let mut value = 0;
        for shift in (0..30).step_by(5) {
            let piece = self.fixed(6)?;
            value |= (piece & 31) << shift;
            if piece < 32 {
                return Some(value);
            }
        }
        None
    }
}
