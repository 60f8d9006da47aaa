//! The texts that an editor has not saved. In a worker of the language server they stand in for their files.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{fs, io};

use tempfile::TempDir;

use super::files::resolved;

/// The copy of each file, by its real path.
static COPIES: OnceLock<BTreeMap<PathBuf, PathBuf>> = OnceLock::new();

/// They last as long as the result.
pub fn install(texts: &[(OsString, String)]) -> io::Result<TempDir> {
    let (folder, mut copies) = (tempfile::Builder::new().prefix("loopbound-").tempdir()?, BTreeMap::new());
    for (index, (path, text)) in texts.iter().enumerate() {
        let copy = folder.path().join(index.to_string());
        fs::write(&copy, text)?;
        copies.insert(resolved(Path::new(""), path), copy);
    }
    COPIES.get_or_init(|| copies);
    Ok(folder)
}

pub fn is_any() -> bool {
    COPIES.get().is_some_and(|copies| !copies.is_empty())
}

/// The file that has the present text of another.
pub fn stand_in(path: &Path) -> &Path {
    let copies = COPIES.get().filter(|_| is_any());
    copies.and_then(|copies| copies.get(&resolved(Path::new(""), path))).map_or(path, PathBuf::as_path)
}

/// They make Clang include the unsaved texts. It gets that of the unit itself on its input.
pub fn clang_flags(unit: &Path) -> impl Iterator<Item = OsString> {
    let others = COPIES.get().into_iter().flatten().filter(move |copy| copy.0 != unit);
    let pairs = others.filter(|copy| !copy.0.to_string_lossy().contains(';'));
    pairs.flat_map(|(path, copy)| {
        [
            "-Xclang".into(),
            "-remap-file".into(),
            "-Xclang".into(),
            [path.as_os_str(), copy.as_os_str()].join(";".as_ref()),
        ]
    })
}
