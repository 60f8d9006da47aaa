//! Results, stored under the hash of all that they depend on.
//!
//! An entry appears by renaming a finished file, so any number of processes may share the folder and be killed at any
//! moment. It starts with the hash of its content; whatever does not match counts as absent.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The version of the format.
const FOLDER: &str = "v1";
const DAY: Duration = Duration::from_secs(24 * 3600);
const DAYS_KEPT: u32 = 30;
const HASH_LENGTH: usize = 32;

#[derive(Clone, Serialize, Deserialize)]
pub struct Cache {
    folder: OsString,
    /// Stands for this build of loopbound, and goes into every key.
    tool: String,
}

pub fn hash(bytes: &[u8]) -> String {
    Sha256::digest(bytes)[..HASH_LENGTH / 2].iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn usual_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let shared = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")));
    variable("LOOPBOUND_CACHE_DIR").or(shared.map(|folder| folder.join("loopbound")))
}

/// Others see the old content or the new, never a part.
pub fn write_atomically(path: &Path, parts: &[&[u8]], is_precious: bool) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = tempfile::Builder::new().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder)?;
    parts.iter().try_for_each(|part| file.write_all(part))?;
    if is_precious {
        file.as_file().sync_all()?;
    }
    file.persist(path)?;
    Ok(())
}

fn age(path: &Path) -> Option<Duration> {
    Some(fs::metadata(path).ok()?.modified().ok()?.elapsed().unwrap_or_default())
}

impl Cache {
    /// Fails unless the folder can be written to.
    pub fn open(folder: &Path) -> io::Result<Cache> {
        let folder = std::path::absolute(folder)?.join(FOLDER);
        fs::create_dir_all(&folder)?;
        tempfile::tempfile_in(&folder)?;
        let mut cache = Cache { folder: folder.into(), tool: String::new() };
        cache.tool = cache.program_hash(&std::env::current_exe()?)?;
        cache.prune();
        Ok(cache)
    }

    pub fn folder(&self) -> &Path {
        Path::new(&self.folder)
    }

    /// The hash of a large file that is replaced rather than edited.
    pub fn program_hash(&self, path: &Path) -> io::Result<String> {
        use std::os::unix::fs::MetadataExt;
        let stamp = fs::metadata(path).map(|it| (it.ino(), it.len(), it.ctime(), it.ctime_nsec()))?;
        let key = self.key(&("program", path.as_os_str(), stamp));
        self.get(&key).map(Ok).unwrap_or_else(|| {
            let content = hash(&fs::read(path)?);
            self.put(&key, &content);
            Ok(content)
        })
    }

    pub fn key(&self, parts: &impl Serialize) -> String {
        hash(&serde_json::to_vec(&(&self.tool, parts)).expect("keys are plain data"))
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder().join(&key[..2]).join(key)
    }

    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        serde_json::from_slice(&self.get_bytes(key)?).ok()
    }

    pub fn put(&self, key: &str, value: &impl Serialize) {
        self.put_bytes(key, &serde_json::to_vec(value).expect("entries are plain data"));
    }

    pub fn get_bytes(&self, key: &str) -> Option<Vec<u8>> {
        let path = self.path(key);
        let stored = fs::read(&path).ok()?;
        let (sum, content) = stored.split_at_checked(HASH_LENGTH)?;
        if age(&path)? > DAY {
            let _ = File::open(&path).and_then(|file| file.set_modified(SystemTime::now()));
        }
        (sum == hash(content).as_bytes()).then(|| content.to_vec())
    }

    /// A failure, as on a full disk, only costs time later.
    pub fn put_bytes(&self, key: &str, content: &[u8]) {
        let path = self.path(key);
        let _ = path.parent().map(fs::create_dir_all);
        let _ = write_atomically(&path, &[hash(content).as_bytes(), content], false);
    }

    pub fn remove(&self, key: &str) {
        let _ = fs::remove_file(self.path(key));
    }

    /// Once a day, removes what has not been used for a long time.
    fn prune(&self) {
        let stamp = self.folder().join("pruned");
        if age(&stamp).is_some_and(|age| age < DAY) || fs::write(&stamp, []).is_err() {
            return;
        }
        let is_ours = |name: &str| name.starts_with(".tmp") || name.len() == HASH_LENGTH;
        for entry in walkdir::WalkDir::new(self.folder()).max_depth(2).into_iter().flatten() {
            if entry.file_name().to_str().is_some_and(is_ours) && age(entry.path()) > Some(DAYS_KEPT * DAY) {
                let _ = fs::remove_file(entry.path());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_build_or_a_damaged_entry_finds_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: folder.path().into(), tool: "one".into() };
        let key = cache.key(&"question");
        cache.put(&key, &12345);
        assert_eq!(cache.get(&key), Some(12345));
        let other = Cache { tool: "two".into(), ..cache.clone() };
        assert_eq!(other.get::<i32>(&other.key(&"question")), None);
        let stored = fs::read(cache.path(&key)).unwrap();
        fs::write(cache.path(&key), &stored[..stored.len() - 1]).unwrap();
        assert_eq!(cache.get::<i32>(&key), None);
    }

    #[test]
    fn only_old_entries_are_pruned() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache { folder: folder.path().into(), tool: String::new() };
        let [old, new] = [1, 2].map(|number| cache.key(&number));
        [&old, &new].iter().for_each(|key| cache.put(key, &0));
        File::open(cache.path(&old)).unwrap().set_modified(SystemTime::now() - 2 * DAYS_KEPT * DAY).unwrap();
        cache.prune();
        assert_eq!((cache.get::<i32>(&old), cache.get::<i32>(&new)), (None, Some(0)));
    }
}
