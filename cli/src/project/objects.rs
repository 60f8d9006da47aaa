//! Remembers which units are behind the objects and libraries that a build makes, under the hash of their content.

use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use object::read::archive::{ArchiveFile, ArchiveMember};
use serde::{Deserialize, Serialize};

use super::Unit;
use super::cache::{Cache, hash};
use crate::base::files::resolved;

#[derive(Default, Serialize, Deserialize)]
pub struct Origin {
    pub units: BTreeSet<Unit>,
    /// The findings that have been printed on the way to it.
    pub shown: BTreeSet<String>,
}

impl Origin {
    /// Takes in an object, a shared library, or the members of an archive.
    pub fn add(&mut self, file: &Path, cache: &Cache) {
        let bytes = content(file);
        let Ok(archive) = ArchiveFile::parse(&bytes[..]) else {
            if !self.add_known(file, &bytes, cache)
                && let Some(twin) = static_twin(file)
            {
                self.add(&twin, cache);
            }
            return;
        };
        let members: Vec<ArchiveMember<'_>> = archive.members().map_while(Result::ok).collect();
        for member in members {
            if member.is_thin() {
                let file = resolved(&file.with_file_name(""), OsStr::from_bytes(member.name()));
                self.add_known(&file, &content(&file), cache);
            } else if let Ok(object) = member.data(&bytes[..]) {
                self.add_known(file, object, cache);
            }
        }
    }

    /// Tells whether it is known.
    fn add_known(&mut self, file: &Path, object: &[u8], cache: &Cache) -> bool {
        let Some(known) = keys(file, object, cache).find_map(|key| cache.get::<Origin>(&key)) else { return false };
        self.units.extend(known.units);
        self.shown.extend(known.shown);
        true
    }

    pub fn remember(&self, file: &Path, cache: &Cache) {
        let bytes = content(file);
        keys(file, &bytes, cache).filter(|_| !bytes.is_empty()).for_each(|key| cache.put(&key, self));
    }
}

/// Under `make CC=...`, libtool links a shared library with the compiler that was configured, and so unseen. The archive
/// that it puts beside it has the same units.
fn static_twin(file: &Path) -> Option<PathBuf> {
    let stem = file.file_name()?.to_str()?.split_once(".so")?.0;
    file.parent()?.ends_with(".libs").then(|| file.with_file_name(format!("{stem}.a")))
}

fn content(file: &Path) -> Vec<u8> {
    file.is_file().then(|| fs::read(file).ok()).flatten().unwrap_or_default()
}

/// Two checkouts build equal objects, so an object is known under each folder above it, and the nearest counts.
fn keys<'a>(file: &'a Path, object: &[u8], cache: &'a Cache) -> impl Iterator<Item = String> + use<'a> {
    let content = hash(object);
    file.ancestors().skip(1).map(move |folder| cache.key(&("object", folder.as_os_str(), &content)))
}
