//! Finds and runs Clang, which turns C into unoptimised bitcode and tries out IR that comes from elsewhere.

use std::ffi::OsString;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::producer::{LINKED, leading_number};
use crate::{Error, LoadOptions};

/// The environment variable that names the Clang to run.
const OVERRIDE: &str = "LOOPBOUND_CLANG";

const OLDEST: u32 = 14;

/// These follow the user's flags, and so overrule them.
const OUTPUT_FLAGS: &str = "-c -emit-llvm -o - -Xclang -disable-llvm-passes -fno-discard-value-names \
    -fno-crash-diagnostics -fno-color-diagnostics -fno-caret-diagnostics -ferror-limit=1";

/// `-O1` runs no pass here. It only makes Clang emit the bodies of `inline` functions, aliasing tags and the types of
/// declared functions; the headers are told that nothing is optimised, so that library calls stay calls. The two
/// checks mark the left shifts and the indices that are signed, which nothing else in the IR does.
const C_FLAGS: &str = "-O1 -g -gcolumn-info -U__OPTIMIZE__ -D__NO_INLINE__ -U_FORTIFY_SOURCE -D__NO_CTYPE \
    -Xclang -disable-lifetime-markers -Wno-everything -fno-sanitize=all -fsanitize=shift-base,pointer-overflow \
    -fsanitize-trap=shift-base,pointer-overflow -fno-sanitize-ignorelist -fno-builtin-memcpy -fno-builtin-memmove \
    -fno-builtin-memset -fno-builtin-bzero -fno-builtin-mempcpy -fno-builtin-abs -fno-builtin-labs -fno-builtin-llabs \
    -fno-builtin-modf -fno-builtin-modff -fno-builtin-modfl -fno-builtin-sincos -fno-builtin-sincosf -fno-builtin-sincosl";

/// With these, Clang 19 and later say what is wrong with invalid IR. The older ones crash on it or pass it on.
const VERIFYING_FLAGS: &str = "-fverify-intermediate-code -mllvm -disable-auto-upgrade-debug-info";

/// How often the deadline is looked at while Clang runs.
const POLL: Duration = Duration::from_millis(20);

/// Compiles C. Clang leaves out unused `static` functions unless `all_functions` is set.
pub fn compile(path: &Path, bytes: &[u8], options: &LoadOptions, all_functions: bool) -> Result<Vec<u8>, Error> {
    let mut arguments: Vec<OsString> = options.clang_flags.clone();
    arguments.extend(C_FLAGS.split_whitespace().chain(OUTPUT_FLAGS.split_whitespace()).map(Into::into));
    arguments.extend(all_functions.then(|| "-femit-all-decls".into()));
    // Some `.i` files still hold directives, and the others mean the same as plain C once no macro is predefined.
    if path.extension().is_some_and(|ending| ending == "i") {
        arguments.extend(["-Ulinux", "-Uunix", "-Ui386"].map(Into::into));
    }
    arguments.extend(["-x", "c"].map(Into::into));
    let path = Some(path).filter(|path| path.as_os_str() != "-").map(|path| match options.directory {
        Some(_) => std::path::absolute(path).unwrap_or_else(|_| path.into()),
        // Clang would take these for a flag and a file of flags.
        None if path.to_string_lossy().starts_with(['-', '@']) => Path::new(".").join(path),
        None => path.into(),
    });
    let is_on_disk = |path: &Path| path.is_file() && std::fs::read(path).is_ok_and(|stored| stored == bytes);
    let (name, input) = match path {
        Some(path) if is_on_disk(&path) => (path.into_os_string(), None),
        path => {
            let folder = path.as_deref().and_then(Path::parent).filter(|folder| !folder.as_os_str().is_empty());
            arguments.extend(folder.into_iter().flat_map(|folder| ["-iquote".into(), folder.into()]));
            ("-".into(), Some(bytes))
        }
    };
    arguments.push(name.clone());
    let outcome = run(&arguments, input, options)?;
    if outcome.status.success() { Ok(outcome.output) } else { Err(outcome.error(&name.to_string_lossy())) }
}

/// Has a Clang of this version read IR. Returns its copy if that is faithful, or else what it says against the IR.
pub fn copy(ir: &[u8], version: u32, options: &LoadOptions) -> Result<Result<Option<Vec<u8>>, Error>, Error> {
    let flags = [if version >= 19 { VERIFYING_FLAGS } else { "" }, "-O0", OUTPUT_FLAGS, "-x ir -"];
    let flags = Vec::from_iter(flags.into_iter().flat_map(str::split_whitespace).map(OsString::from));
    let outcome = run(&flags, Some(ir), options)?;
    // Clang's copy of IR for another machine has this machine's data layout.
    let is_faithful = !outcome.diagnostics.contains("-Woverride-module");
    Ok(if outcome.status.success() { Ok(is_faithful.then_some(outcome.output)) } else { Err(outcome.error("-")) })
}

/// The Clang that is run: the one that `LOOPBOUND_CLANG` names, else the newest on the `PATH` whose output can be read.
pub fn clang() -> Result<PathBuf, Error> {
    let chosen = std::env::var_os(OVERRIDE).filter(|name| !name.is_empty());
    let usual = (OLDEST..=LINKED).rev().map(|version| format!("clang-{version}").into()).chain(["clang".into()]);
    let names: Vec<OsString> = chosen.clone().map_or_else(|| usual.collect(), |name| vec![name]);
    let folders = Vec::from_iter(std::env::split_paths(&std::env::var_os("PATH").unwrap_or("/usr/bin".into())));
    // An entry such as `.` would run a program of the project.
    let folders = Vec::from_iter(folders.into_iter().filter(|folder| folder.is_absolute()));
    let places = |name: &OsString| match name.as_encoded_bytes().contains(&b'/') {
        true => vec![PathBuf::from(name)],
        false => folders.iter().map(|folder| folder.join(name)).collect(),
    };
    // Clang is run in other folders.
    let found = names.iter().flat_map(places).find(|path| path.is_file()).and_then(|it| std::path::absolute(it).ok());
    found.ok_or_else(|| {
        Error::new(format!(
            "cannot find {}: install Clang {OLDEST} to {LINKED} (on Debian, `apt-get install clang-{LINKED}`) or set \
             {OVERRIDE} to its path",
            chosen.unwrap_or("Clang".into()).display()
        ))
    })
}

/// The major version of the Clang that is run. Its name spares asking it.
pub fn version(options: &LoadOptions) -> Result<u32, Error> {
    let named = clang()?.file_name().and_then(|name| name.to_str()?.strip_prefix("clang-")?.parse().ok());
    let asked = || {
        let outcome = run(&["-dumpversion".into()], None, options)?;
        leading_number(&String::from_utf8_lossy(&outcome.output)).ok_or_else(|| outcome.error("-"))
    };
    named.map_or_else(asked, Ok)
}

/// The folders in which Clang seeks `#include <...>` when it is given no flags.
pub fn system_header_folders() -> Result<Vec<PathBuf>, Error> {
    let outcome = run(&["-E", "-v", "-x", "c", "-"].map(Into::into), Some(b""), &LoadOptions::default())?;
    if !outcome.status.success() {
        return Err(outcome.error("-"));
    }
    let lines = outcome.diagnostics.lines().skip_while(|line| !line.starts_with("#include <...>")).skip(1);
    let folders = lines.map_while(|line| line.strip_prefix(' ')).map(PathBuf::from);
    Ok(folders.filter(|folder| folder.is_absolute()).collect())
}

/// What Clang predefines under these flags, as `#define` lines. It fails if Clang does not take them.
pub fn predefined_macros(flags: &[String]) -> Result<String, Error> {
    let arguments = flags.iter().map(String::as_str).chain(["-w", "-E", "-dM", "-x", "c", "-"]);
    let outcome = run(&Vec::from_iter(arguments.map(Into::into)), Some(b""), &LoadOptions::default())?;
    if outcome.status.success() { Ok(String::from_utf8_lossy(&outcome.output).into()) } else { Err(outcome.error("-")) }
}

struct Outcome {
    status: ExitStatus,
    output: Vec<u8>,
    diagnostics: String,
}

impl Outcome {
    fn error(&self, input: &str) -> Error {
        let crash = || Error::new(format!("Clang crashed while reading it ({})", self.status));
        first_error(&self.diagnostics, input).unwrap_or_else(crash)
    }
}

/// The first error in what Clang or LLVM has printed. `input` is the name under which they know the input.
pub fn first_error(diagnostics: &str, input: &str) -> Option<Error> {
    let first = diagnostics.lines().find_map(|line| line.split_once("error: "));
    let (place, cause) = first.filter(|(_, cause)| !cause.contains("frontend command failed"))?;
    let error = Error::new(cause);
    let mut parts = place.trim_end_matches("fatal ").trim_end_matches(": ").rsplitn(3, ':');
    let mut number = || parts.next().and_then(|part| part.parse::<u32>().ok());
    let (Some(column), Some(line)) = (number(), number()) else { return Some(error) };
    Some(match parts.next() {
        Some(file) if file != input && file != "<stdin>" => error.at(line, column).in_file(file),
        _ => error.at(line, column),
    })
}

fn spawn(arguments: &[OsString], piped: bool, options: &LoadOptions) -> Result<Child, Error> {
    let program = clang()?;
    let mut command = Command::new(&program);
    command.args(arguments).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.stdin(if piped { Stdio::piped() } else { Stdio::null() });
    command.env("LLVM_DISABLE_SYMBOLIZATION", "1");
    if let Some(directory) = &options.directory {
        if !directory.is_dir() {
            return Err(Error::new(format!("cannot compile in {}: no such folder", directory.display())));
        }
        command.current_dir(directory);
    }
    command.spawn().map_err(|error| Error::new(format!("cannot run {}: {error}", program.display())))
}

fn run(arguments: &[OsString], input: Option<&[u8]>, options: &LoadOptions) -> Result<Outcome, Error> {
    let mut child = spawn(arguments, input.is_some(), options)?;
    if let (Some(mut pipe), Some(input)) = (child.stdin.take(), input.map(<[u8]>::to_vec)) {
        // Writing fails only if Clang has stopped early, which its status reports.
        thread::spawn(move || pipe.write_all(&input));
    }
    let streams = [drain(child.stdout.take()), drain(child.stderr.take())];
    let mut contents = [Vec::new(), Vec::new()];
    for (stream, content) in streams.iter().zip(&mut contents) {
        *content = loop {
            match (stream.recv_timeout(POLL), options.check_time()) {
                (Ok(bytes), _) => break bytes,
                (Err(RecvTimeoutError::Disconnected), _) => break Vec::new(),
                (Err(RecvTimeoutError::Timeout), Ok(())) => {}
                (Err(RecvTimeoutError::Timeout), Err(_)) => {
                    // Either call fails only if Clang has just ended.
                    let _ = child.kill().and_then(|()| child.wait());
                    return Err(Error::new("the time ran out while Clang was reading it"));
                }
            }
        };
    }
    let status = child.wait().map_err(|error| Error::new(format!("cannot wait for Clang: {error}")))?;
    let [output, diagnostics] = contents;
    Ok(Outcome { status, output, diagnostics: String::from_utf8_lossy(&diagnostics).into_owned() })
}

/// Reads a pipe to its end on a thread of its own. Nothing is sent if that fails.
fn drain(pipe: Option<impl Read + Send + 'static>) -> mpsc::Receiver<Vec<u8>> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = Vec::new();
        pipe?.read_to_end(&mut bytes).ok()?;
        sender.send(bytes).ok()
    });
    receiver
}
