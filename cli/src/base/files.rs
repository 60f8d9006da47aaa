//! Reads files, and says where they are at fault.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use serde::de::DeserializeOwned;

use super::failure::Failure;
use super::source::Source;
use super::{terminal, unsaved};

const LARGEST_FILE_MIB: u64 = 256;

pub fn read(path: &Path) -> Result<Vec<u8>, Failure> {
    read_within_limit(path).map_err(|error| unreadable(path, &error))
}

fn read_within_limit(path: &Path) -> io::Result<Vec<u8>> {
    let reader: Box<dyn Read> =
        if is_standard_input(path) { Box::new(io::stdin()) } else { Box::new(File::open(unsaved::stand_in(path))?) };
    let mut bytes = Vec::new();
    if reader.take((LARGEST_FILE_MIB << 20) + 1).read_to_end(&mut bytes)? as u64 > LARGEST_FILE_MIB << 20 {
        return Err(io::Error::other(format!("it is larger than {LARGEST_FILE_MIB} MiB")));
    }
    Ok(bytes)
}

pub fn unreadable(path: &Path, error: &io::Error) -> Failure {
    let cause = match error.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        io::ErrorKind::PermissionDenied => "permission denied".into(),
        io::ErrorKind::IsADirectory => "it is a folder".into(),
        _ => error.to_string(),
    };
    Failure::new(format!("{}: cannot be read: {cause}", path.display()))
}

pub fn text_of<'a>(path: &Path, bytes: &'a [u8]) -> Result<Cow<'a, str>, Failure> {
    loopbound_frontend::decode(bytes).map_err(|error| Failure::of_input(&error.in_file(path.to_string_lossy()), None))
}

pub fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

/// `what` is a noun phrase, and `version` a field with the value that it must have.
pub fn read_json<T: DeserializeOwned>(path: &Path, what: &str, version: Option<(&str, u64)>) -> Result<T, Failure> {
    let bytes = read(path)?;
    let text = text_of(path, &bytes)?;
    let fault = |error: serde_json::Error| {
        let start: usize = text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        let cause = error.to_string();
        let cause = cause.rsplit_once(" at line ").map_or(&cause[..], |parts| parts.0);
        fault_at(path, &text, start + error.column().saturating_sub(1), format!("this is not {what}: {cause}"))
    };
    if let Some((field, known)) = version {
        let found = serde_json::from_str::<serde_json::Value>(&text).map_err(fault)?[field].as_u64();
        if let Some(found) = found.filter(|&found| found != known) {
            let cause = format!("this is {what} of version {found}, and this loopbound reads version {known}");
            return Err(Failure::new(format!("{}: {cause}", path.display())));
        }
    }
    serde_json::from_str(&text).map_err(fault)
}

/// The offset of the first of Git's conflict markers.
pub fn conflict(text: &str) -> Option<usize> {
    let mut starts = [0].into_iter().chain(text.match_indices('\n').map(|found| found.0 + 1));
    starts.find(|&start| ["<<<<<<<", "|||||||", "=======", ">>>>>>>"].iter().any(|it| text[start..].starts_with(it)))
}

/// `offset` is in bytes. Where a merge has left a conflict, that is the cause.
pub fn fault_at(path: &Path, text: &str, offset: usize, cause: String) -> Failure {
    let conflict = conflict(text).map(|start| (start, "a merge has left a conflict here".into()));
    let (offset, cause) = conflict.unwrap_or((offset, cause));
    let before = &text[..text.floor_char_boundary(offset)];
    let (line, column) = (before.matches('\n').count(), before.chars().rev().take_while(|&it| it != '\n').count());
    let error = loopbound_frontend::Error::new(cause).at(line as u32 + 1, column as u32 + 1);
    Failure::of_input(&error.in_file(path.to_string_lossy()), Source::new(text.as_bytes(), false).as_ref())
}

/// Names the nearest of the known words, or all of them if none is near.
pub fn suggestion(word: &str, known: &[impl AsRef<str>]) -> String {
    let likeness = |other: &&str| strsim::jaro_winkler(&word.to_lowercase(), other);
    let nearest = known.iter().map(AsRef::as_ref).max_by(|one, other| likeness(one).total_cmp(&likeness(other)));
    match nearest.filter(|nearest| likeness(nearest) > 0.7) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("there are {}", terminal::list(known.iter().map(AsRef::as_ref))),
    }
}

/// Without `.`, and with links resolved as far as the file exists.
pub fn resolved(directory: &Path, path: impl AsRef<Path>) -> PathBuf {
    let path = std::path::absolute(directory.join(&path)).unwrap_or_else(|_| directory.join(&path));
    path.canonicalize().unwrap_or_else(|_| path.components().filter(|part| *part != Component::CurDir).collect())
}

/// The same, but a file that is a link stays one, since a compiler seeks headers beside the link.
pub fn located(directory: &Path, path: impl AsRef<Path>) -> PathBuf {
    let path = directory.join(path);
    match (path.parent(), path.file_name()) {
        (Some(folder), Some(name)) if !path.is_dir() => resolved(Path::new("."), folder).join(name),
        _ => resolved(Path::new("."), path),
    }
}

/// The root of the Git checkout that holds an absolute path. A submodule counts as a folder of the one around it.
pub fn repository(path: &Path) -> Option<&Path> {
    let is_submodule = |root: &Path| {
        let link = Some(root.join(".git")).filter(|link| link.is_file()).and_then(|link| read(&link).ok());
        link.is_some_and(|link| String::from_utf8_lossy(&link).contains("/modules/"))
    };
    let roots = || path.ancestors().filter(|folder| folder.join(".git").exists());
    roots().find(|root| !is_submodule(root)).or_else(|| roots().last())
}

/// The way to a file from the root of the checkout that the current folder is in, or else of the file's own.
pub fn in_repository(path: &Path) -> Option<String> {
    let here = resolved(Path::new(""), ".");
    let root = repository(&here).filter(|root| path.starts_with(root)).or_else(|| repository(path))?;
    Some(relative(path, root))
}

/// The way from a folder to a file, both absolute.
pub fn relative(path: &Path, folder: &Path) -> String {
    let mut ways = folder.ancestors().enumerate().filter_map(|(up, top)| Some((up, path.strip_prefix(top).ok()?)));
    let (up, down) = ways.next().unwrap_or((0, path));
    "../".repeat(up) + &down.to_string_lossy()
}
