//! Tells without running Clang whether it would read the same text as last time.
//!
//! That is so if every file that it read is unchanged, and no file has appeared where it would be found first. For the
//! second, each name by which a header may have been asked for is looked up in each folder that may have been searched.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use serde::{Deserialize, Serialize};

use super::Unit;
use super::cache::hash;
use crate::base::unsaved;
use crate::settings::flags::include_folders;

/// They add to the search path.
pub const ENVIRONMENT: [&str; 2] = ["CPATH", "C_INCLUDE_PATH"];
const USUAL_FOLDERS: [&str; 2] = ["/usr/local/include", "/usr/include"];

#[derive(Clone, Serialize, Deserialize)]
pub struct Fingerprint {
    pub files: Vec<OsString>,
    state: String,
}

struct Content {
    hash: String,
    /// The arguments of `__has_include`, which count even where no such file was read.
    probes: Vec<String>,
}

/// Looks at each file and folder once.
#[derive(Default)]
pub struct Disk {
    contents: BTreeMap<PathBuf, Option<Rc<Content>>>,
    listings: BTreeMap<PathBuf, Rc<BTreeSet<OsString>>>,
}

impl Disk {
    pub fn fingerprint(&mut self, unit: &Unit, files: Vec<OsString>) -> Option<Fingerprint> {
        Some(Fingerprint { state: self.state(unit, &files)?, files })
    }

    pub fn matches(&mut self, unit: &Unit, fingerprint: &Fingerprint) -> bool {
        self.state(unit, &fingerprint.files).is_some_and(|state| state == fingerprint.state)
    }

    fn state(&mut self, unit: &Unit, files: &[OsString]) -> Option<String> {
        let files = || files.iter().map(Path::new);
        let contents: Vec<Rc<Content>> = files().map(|file| self.content(file)).collect::<Option<_>>()?;
        let mut folders: BTreeSet<PathBuf> = include_folders(&unit.flags).map(|pair| pair.1.into()).collect();
        folders.extend(files().filter_map(Path::parent).chain(USUAL_FOLDERS.map(Path::new)).map(Into::into));
        ENVIRONMENT.iter().filter_map(std::env::var_os).for_each(|list| folders.extend(std::env::split_paths(&list)));
        let mut names: BTreeSet<&Path> = contents.iter().flat_map(|content| &content.probes).map(Path::new).collect();
        for file in files() {
            let searched = file.ancestors().skip(1).filter(|folder| folders.contains(*folder));
            names.extend(searched.filter_map(|folder| file.strip_prefix(folder).ok()));
        }
        let mut state: String = contents.iter().map(|content| &content.hash[..]).collect();
        for folder in &folders {
            let listing = self.listing(folder);
            for name in &names {
                let may_exist = name.iter().next().is_some_and(|first| first == ".." || listing.contains(first));
                state.push(if may_exist && folder.join(name).exists() { '1' } else { '0' });
            }
        }
        Some(hash(state.as_bytes()))
    }

    fn content(&mut self, file: &Path) -> Option<Rc<Content>> {
        let read = || {
            let bytes = std::fs::read(unsaved::stand_in(file)).ok()?;
            let text = String::from_utf8_lossy(&bytes);
            let argument = |rest: &str| Some(rest.lines().next()?.split(['<', '>', '"']).nth(1)?.to_owned());
            let probes = text.split("__has_include").skip(1).filter_map(argument).collect();
            Some(Rc::new(Content { hash: hash(&bytes), probes }))
        };
        self.contents.entry(file.into()).or_insert_with(read).clone()
    }

    fn listing(&mut self, folder: &Path) -> Rc<BTreeSet<OsString>> {
        let read =
            || std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name()).collect();
        self.listings.entry(folder.into()).or_insert_with(|| Rc::new(read())).clone()
    }
}

/// The files in a rule for Make, as Clang writes it.
pub fn prerequisites(rule: &[u8]) -> Vec<OsString> {
    use std::os::unix::ffi::OsStringExt;
    let (mut words, mut bytes) = (vec![Vec::new()], rule.iter().copied().peekable());
    while let Some(byte) = bytes.next() {
        let kept = match byte {
            b'\\' if bytes.peek() == Some(&b'\n') => None,
            b'\\' => bytes.next_if(|next| b" #".contains(next)).or(Some(byte)),
            b'$' => bytes.next_if_eq(&b'$').or(Some(byte)),
            b' ' | b'\n' => None,
            _ => Some(byte),
        };
        match (kept, words.last_mut()) {
            (Some(byte), Some(word)) => word.push(byte),
            _ => words.push(Vec::new()),
        }
    }
    words.into_iter().filter(|word| !word.is_empty()).skip(1).map(OsString::from_vec).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_escaped_names() {
        assert_eq!(super::prerequisites(b"unit: /a\\ b.c \\\n  /c$$\\#.h /d.h\n"), ["/a b.c", "/c$#.h", "/d.h"]);
    }
}
