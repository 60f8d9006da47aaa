//! Tells the input formats apart. The content decides; the file's ending only settles doubt.

use std::path::Path;

use crate::Error;
use crate::text::decode;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Format {
    C,
    /// LLVM IR, as text or bitcode.
    Llvm,
    Koat,
    Ari,
    /// The transition systems of the Termination Competition, written in SMT-LIB.
    Smt2,
}

impl Format {
    /// The format that a file's ending stands for.
    pub fn of_ending(path: &Path) -> Option<Format> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "c" | "i" => Some(Format::C),
            "ll" | "bc" => Some(Format::Llvm),
            "koat" => Some(Format::Koat),
            "ari" => Some(Format::Ari),
            "smt2" => Some(Format::Smt2),
            _ => None,
        }
    }

    /// The format of `bytes`, the content of `path`.
    pub fn detect(path: &Path, bytes: &[u8]) -> Result<Format, Error> {
        if is_bitcode(bytes) {
            return Ok(Format::Llvm);
        }
        let text = decode(bytes)?;
        let ending = path.extension().map(|ending| ending.to_string_lossy().to_ascii_lowercase());
        let ending = ending.as_deref();
        if matches!(ending, Some("cc" | "cpp" | "cxx" | "c++" | "hpp" | "ii")) {
            return Err(Error::new("this is C++, and loopbound reads only C"));
        }
        // Builds do compile empty C files, so those are no fault.
        if text.trim().is_empty() && Format::of_ending(path) != Some(Format::C) {
            return Err(Error::new("the input is empty"));
        }
        let guess = || (text.contains(';') || text.contains('{') || ending == Some("h")).then_some(Format::C);
        let format = of_content(&text).or_else(|| Format::of_ending(path)).or_else(guess);
        format.ok_or_else(|| Error::new("this is neither C nor LLVM IR nor a transition system"))
    }
}

/// Adds the likely cause to Clang's complaint about a text that has the marks of C++.
pub(crate) fn blame_cpp(mut error: Error, bytes: &[u8]) -> Error {
    const STARTS: [&str; 6] = ["class ", "template <", "template<", "namespace ", "using namespace ", "public:"];
    let is_cpp = |line: &str| {
        let header = line.strip_prefix("#include").and_then(|rest| rest.trim_start().strip_prefix('<'));
        STARTS.iter().any(|start| line.starts_with(start)) || header.is_some_and(|name| !name.contains('.'))
    };
    if error.line.is_some() && decode(bytes).is_ok_and(|text| text.lines().map(str::trim).any(is_cpp)) {
        error.cause += "; this looks like C++, and loopbound reads only C";
    }
    error
}

/// Goes by the first line that is not a comment of one of the formats.
fn of_content(text: &str) -> Option<Format> {
    const LLVM: [&str; 6] =
        ["; ModuleID", "source_filename =", "target datalayout =", "target triple =", "define ", "declare "];
    const C: [&str; 5] = ["#include <", "#include \"", "#include<", "/*", "//"];
    let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
    while let Some(line) = lines.next() {
        let spaced = line.replace('\t', " ");
        if LLVM.iter().any(|start| spaced.starts_with(start)) {
            return Some(Format::Llvm);
        } else if let Some(rest) = line.strip_prefix('(') {
            let rest = if rest.is_empty() { lines.next()? } else { rest.trim_start() };
            return match rest.split(|character: char| character.is_whitespace() || "()".contains(character)).next()? {
                "GOAL" | "STARTTERM" | "VAR" | "RETURNS" | "RULES" | "COMMENT" => Some(Format::Koat),
                "format" | "theory" | "fun" | "meta-info" => Some(Format::Ari),
                "declare-sort" | "declare-const" | "define-fun" | "set-logic" | "set-info" => Some(Format::Smt2),
                _ => None,
            };
        } else if !line.starts_with(['#', ';']) || C.iter().any(|start| line.starts_with(start)) {
            let is_other = ["(RULES", "\ndefine ", "\ndefine\t"].iter().any(|mark| text.contains(mark));
            let is_c = !is_other && text.contains(';') && text.contains('{');
            return is_c.then_some(Format::C);
        }
    }
    None
}

pub(crate) fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(b"\xde\xc0\x17\x0b")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_content_decides() {
        for (name, content, format) in [
            ("a.bc", "; ModuleID = 'a.c'\n", Format::Llvm),
            ("a.c", "; a comment\ndefine void @f() { ret void }", Format::Llvm),
            ("a.c", "# a comment\n\n( GOAL COMPLEXITY)", Format::Koat),
            ("a.koat", "#include <stdio.h>\nint main() { return 0; }", Format::C),
            ("-", "int f(void);", Format::C),
            ("a.KOAT", "GOAL", Format::Koat),
            ("a.smt2", "; (declare-sort)\n(format LCTRS)", Format::Ari),
            ("-", "(declare-sort Loc 0)", Format::Smt2),
            ("a.c", "", Format::C),
        ] {
            assert_eq!(Format::detect(Path::new(name), content.as_bytes()), Ok(format), "{content}");
        }
        assert_eq!(Format::detect(Path::new("a.ll"), b"BC\xc0\xde\0"), Ok(Format::Llvm));
    }

    #[test]
    fn other_files_are_refused() {
        for (name, content) in
            [("notes.txt", "Dear reader"), ("a.cpp", "int main() {}"), ("a.c", "\x7fELF\0"), ("-", " "), ("a.bc", "")]
        {
            assert!(Format::detect(Path::new(name), content.as_bytes()).is_err(), "{name}");
        }
    }
}
