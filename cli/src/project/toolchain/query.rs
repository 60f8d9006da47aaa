//! Asks a compiler for its target, its macros and its header folders.
//!
//! It runs in an empty folder, on an empty file, and with only the flags of the dialect, which name no file.

use std::fs::File;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::Driver;
use super::macros::Macros;
use crate::base::files::{self, resolved};
use crate::process::watchdog;

const PATIENCE: Duration = Duration::from_secs(30);
/// Clang reads the first two itself, and the others would have a file written.
const UNSET: [&str; 4] = ["CPATH", "C_INCLUDE_PATH", "DEPENDENCIES_OUTPUT", "SUNPRO_DEPENDENCIES"];

pub struct Answer {
    pub target: String,
    pub macros: Macros,
    /// Of system headers, in the order in which Clang is to search them. Without any it finds its own.
    pub folders: Vec<String>,
}

pub fn ask(program: &Path, driver: &Driver) -> Result<Answer, String> {
    let dialect = || driver.dialect.iter().map(String::as_str);
    let target = run(program, dialect().chain(["-dumpmachine"]))?.0.trim().to_owned();
    // `--sysroot` would also be searched for programs and spec files.
    let root = driver.sysroot.iter().flat_map(|root| ["-isysroot", root]);
    let (macros, log) = run(program, dialect().chain(root).chain(["-E", "-dM", "-v", "-x", "c", "/dev/null"]))?;
    let macros = Macros::parse(&macros);
    if macros.is_empty() || target.is_empty() || target.contains([' ', '\n', '/']) {
        return Err("it is not like GCC or Clang".into());
    }
    let lines = log.lines().skip_while(|line| !line.starts_with("#include <...>")).skip(1);
    let listed = lines.map_while(|line| line.strip_prefix(' ')).map(String::from);
    let folders = driver.specs.iter().flat_map(|name| spec_folders(program, name)).chain(listed);
    let folders = folders.filter(|it| Path::new(it).is_absolute() && Path::new(it).is_dir());
    let folders = folders.map(|folder| resolved(Path::new(""), folder).to_string_lossy().into_owned());
    let (own, mut folders): (Vec<String>, Vec<String>) =
        folders.partition(|folder| is_compilers_own(Path::new(folder)));
    match (macros.get("__clang__"), &driver.sysroot) {
        // GCC's own come last, for those that Clang lacks.
        (None, _) => folders.extend(own),
        (Some(_), Some(_)) => folders.clear(),
        (Some(_), None) => {}
    }
    Ok(Answer { target, macros, folders })
}

fn is_compilers_own(folder: &Path) -> bool {
    folder.ends_with("include-fixed") || (folder.join("stdarg.h").is_file() && !folder.join("stdlib.h").is_file())
}

/// A spec file can have programs run, so the compiler is not given it. Those of newlib-nano and picolibc add headers.
fn spec_folders(program: &Path, name: &str) -> Vec<String> {
    let path = match Path::new(name).is_absolute() {
        true => name.into(),
        false => run(program, [&format!("-print-file-name={name}")[..]].into_iter()).unwrap_or_default().0,
    };
    let text = spec_text(Path::new(path.trim())).unwrap_or_default();
    let lines = text.lines().filter_map(|line| Some(line.split_once("-isystem")?.1));
    lines.flat_map(|line| line.split([' ', '\t', ':', ';', '}'])).map(String::from).collect()
}

pub fn spec_text(path: &Path) -> Option<String> {
    let bytes = (path.is_absolute() && path.is_file()).then(|| files::read(path).ok())??;
    Some(String::from_utf8_lossy(&bytes).into())
}

/// Returns what it printed on standard output and on standard error.
fn run<'a>(program: &Path, arguments: impl Iterator<Item = &'a str>) -> Result<(String, String), String> {
    let work = || {
        let scratch = tempfile::tempdir()?;
        let [output, log] = ["output", "log"].map(|name| scratch.path().join(name));
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&scratch).env("LC_ALL", "C");
        command.stdin(Stdio::null()).stdout(File::create(&output)?).stderr(File::create(&log)?);
        UNSET.iter().for_each(|name| _ = command.env_remove(name));
        let (mut child, deadline) = (command.spawn()?, Instant::now() + PATIENCE);
        let status = loop {
            match child.try_wait()? {
                Some(status) => break status,
                None if Instant::now() > deadline || watchdog::is_interrupted() => {
                    child.kill().and_then(|()| child.wait())?;
                    return Err(std::io::Error::other("the time ran out"));
                }
                None => std::thread::sleep(watchdog::POLL / 10),
            }
        };
        let text = |path: &Path| String::from_utf8_lossy(&files::read(path).unwrap_or_default()).into_owned();
        Ok((status, text(&output), text(&log)))
    };
    let (status, output, log) = work().map_err(|error| error.to_string())?;
    let cause = || log.lines().find(|line| line.contains("error")).map_or(status.to_string(), Into::into);
    if status.success() { Ok((output, log)) } else { Err(cause()) }
}
