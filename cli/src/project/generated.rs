//! The `#line` directives with which bison, flex and their like point back at their input.
//!
//! A position has no file, and one function such as `yyparse` has lines of two. So `check` compiles the file without
//! the directives, and follows them only when it shows a place.

use std::path::{Path, PathBuf};

use crate::base::files::resolved;

pub struct Directive {
    /// The line after it.
    start: u32,
    /// What that line is called.
    line: u32,
    name: Option<String>,
}

fn parse(line: &[u8]) -> Option<(u32, Option<String>)> {
    let rest = line.trim_ascii().strip_prefix(b"#")?.trim_ascii_start().strip_prefix(b"line")?;
    let rest = str::from_utf8(rest).ok()?.strip_prefix([' ', '\t'])?.trim_start();
    let (number, name) = rest.split_once([' ', '\t']).unwrap_or((rest, ""));
    // Older bisons add a comment.
    let name = name.trim_start().strip_prefix('"').and_then(|name| name.split_once('"'));
    let is_whole = name.is_none_or(|(_, after)| after.contains("/*") == after.contains("*/"));
    is_whole.then_some((number.parse().ok()?, name.map(|name| name.0.replace("\\\\", "/"))))
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split_inclusive(|&byte| byte == b'\n')
}

pub fn directives(bytes: &[u8]) -> Vec<Directive> {
    let mut found: Vec<Directive> = Vec::new();
    for (start, (line, name)) in (2..).zip(lines(bytes)).filter_map(|(start, text)| Some((start, parse(text)?))) {
        found.push(Directive { start, line, name: name.or_else(|| found.last()?.name.clone()) });
    }
    found
}

pub fn without_directives(bytes: &[u8]) -> Vec<u8> {
    lines(bytes).flat_map(|line| if parse(line).is_some() { b"\n" } else { line }).copied().collect()
}

/// The file and the line that a line of `file` was made from, if that file is another and can be found.
pub fn origin(directives: &[Directive], file: &Path, line: u32) -> Option<(PathBuf, u32)> {
    let directive = directives.iter().rfind(|directive| directive.start <= line)?;
    let source = find(Path::new(directive.name.as_ref()?), file).filter(|source| source != file)?;
    Some((source, directive.line.checked_add(line - directive.start)?))
}

/// A name starts where the generator ran, which is nearly always at or above its output.
pub fn find(name: &Path, output: &Path) -> Option<PathBuf> {
    let folders = output.ancestors().skip(1).chain([Path::new("")]);
    folders.map(|folder| resolved(folder, name)).find(|path| path.is_file())
}
