//! `loopbound cc`: runs the compiler, and then checks what it compiled.
//!
//! A compilation sees one file. So it leaves a note in the cache under the hash of its object, and the link step checks
//! all the files behind its objects and libraries together, and prints what only shows across them.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::base::failure::Failure;
use crate::base::files::resolved;
use crate::base::{Status, terminal};
use crate::lint::baseline::Baseline;
use crate::lint::judge;
use crate::lint::report::{Finding, Report};
use crate::lint::summaries::Project;
use crate::process::watchdog;
use crate::project::Unit;
use crate::project::compile::Means;
use crate::project::objects::Origin;
use crate::project::selection::Selection;
use crate::project::toolchain::{Driver, trust};
use crate::report::findings;
use crate::settings::config::Config;
use crate::settings::flags::Compilation;
use crate::settings::lint_arguments::LauncherArguments;
use crate::settings::rules::Level;

pub fn launch(arguments: LauncherArguments) -> Result<Status> {
    let mut command = arguments.command.clone();
    if !is_program(&command[0]) {
        command.insert(0, "cc".into());
    }
    let status = Command::new(&command[0]).args(&command[1..]).status();
    let status = status.with_context(|| format!("cannot run {}", command[0].display()))?;
    if !status.success() {
        signal_hook::low_level::exit(status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1));
    }
    let words: Vec<String> = command.iter().map(|word| word.to_string_lossy().into()).collect();
    let compilation = Compilation::of_command(&words, Path::new(""));
    if compilation.only_inspects || compilation.inputs.iter().any(|input| is_probe(&input.0)) {
        return Ok(Status::Answered);
    }
    let status = check(&arguments, &compilation).unwrap_or_else(|error| {
        let failure = error.downcast().unwrap_or_else(|other| Failure::new(format!("{other:#}")));
        show_failure(&failure, arguments.strict);
        Status::Failed
    });
    if !arguments.strict || matches!(status, Status::Answered) {
        return Ok(Status::Answered);
    }
    // A compiler that fails leaves no output, or the next build would pass.
    let sources = compilation.inputs.iter().filter(|input| input.1);
    for output in sources.map(|input| output_of(&compilation, &input.0)).chain(compilation.output.clone()) {
        if output.is_file() && !compilation.inputs.iter().any(|input| input.0 == output) {
            let _ = fs::remove_file(output);
        }
    }
    Ok(status)
}

/// Tells a compiler's name from a first argument for the usual compiler.
fn is_program(word: &OsString) -> bool {
    let is_executable =
        |path: &Path| path.metadata().is_ok_and(|it| it.is_file() && it.permissions().mode() & 0o111 != 0);
    let ending = Path::new(word).extension().unwrap_or_default();
    let is_input = ["c", "i", "s", "S", "o", "a", "so"].iter().any(|known| ending == *known);
    let is_flag = word.as_encoded_bytes().starts_with(b"-") || word.as_encoded_bytes().starts_with(b"@");
    !is_flag && !is_input && (is_executable(Path::new(word)) || !Path::new(word).is_file())
}

/// Autoconf, CMake and Meson try the compiler out, and may take any message for a failure.
fn is_probe(path: &Path) -> bool {
    let is_scratch = |part: &std::ffi::OsStr| {
        ["CMakeTmp", "CMakeScratch", "CompilerIdC", "meson-private"].iter().any(|folder| part == *folder)
    };
    path.file_stem().is_some_and(|stem| stem == "conftest") || path.iter().any(is_scratch)
}

fn output_of(compilation: &Compilation, source: &Path) -> PathBuf {
    let object = Path::new(source.file_name().unwrap_or_default()).with_extension("o");
    let usual = if compilation.only_compiles { object } else { "a.out".into() };
    compilation.output.clone().unwrap_or_else(|| resolved(Path::new(""), usual))
}

fn show_failure(failure: &Failure, is_strict: bool) {
    match is_strict {
        true => terminal::show_failure(failure),
        false => terminal::show_note(&format!("loopbound: not checked: {failure}")),
    }
}

fn check(arguments: &LauncherArguments, compilation: &Compilation) -> Result<Status> {
    // The build does its own compilations in parallel.
    let jobs = compilation.only_compiles.then_some(std::num::NonZeroUsize::MIN);
    let means = Means::new(arguments.settings.cache_dir.as_deref(), jobs, Some(arguments.settings.timeout))?;
    let here = Path::new("");
    // The user has named this compiler, and it has just been run.
    let program = trust::find(&compilation.compiler, here).ok_or("it is not on the PATH".into());
    let driver = Driver::new(compilation, program);
    let sources = compilation.inputs.iter().filter(|input| input.1 && input.0.is_file());
    let own = Vec::from_iter(sources.map(|it| Unit::new(&it.0, compilation.flags.clone(), Some(driver.clone()))));
    let linking = if compilation.only_compiles { Default::default() } else { compilation.linking(here) };
    let mut origin = Origin { units: own.iter().cloned().collect(), ..Origin::default() };
    linking.files.iter().for_each(|file| origin.add(file, &means.cache));
    let Some(first) = own.first().or(origin.units.first()) else { return Ok(Status::Answered) };
    let config = Config::load(&arguments.settings, Some(first.names()[1]))?;
    let baseline = Baseline::load(&arguments.settings, &config, false)?;
    let is_checked = |unit: &&Unit| unit.names().iter().all(|name| name.is_file() && !config.is_excluded(name));
    let units = origin.units.iter().filter(is_checked).map(|unit| (unit.clone(), true)).collect();
    let selection = Selection { units, is_partial: true, ..Selection::default() };
    let project = match Project::analyse(selection, &config, &means) {
        Err(_) if watchdog::is_interrupted() => return Ok(Status::Interrupted),
        project => project?,
    };
    let mut report = judge::judge(&project, &config, &baseline).0;
    // The current folder, and with it a fingerprint, may differ between the steps of a build.
    let identity = |it: &Finding| format!("{:?}", (&it.function, it.location.line, it.location.column, &it.message));
    let found: BTreeSet<String> = report.findings.iter().map(identity).collect();
    let is_new = |finding: &Finding| !origin.shown.contains(&identity(finding));
    report.findings.retain(|finding| is_new(finding) || (arguments.strict && finding.level == Level::Error));
    origin.shown.extend(found);
    for unit in own.into_iter().filter(|_| compilation.only_compiles) {
        let object = output_of(compilation, unit.names()[1]);
        Origin { units: [unit].into(), shown: origin.shown.clone() }.remember(&object, &means.cache);
    }
    if linking.makes_library {
        origin.remember(&output_of(compilation, here), &means.cache);
    }
    show(&mut report, arguments.strict);
    Ok(report.status())
}

fn show(report: &mut Report, is_strict: bool) {
    report.failures.iter().for_each(|failed| show_failure(&failed.failure, is_strict));
    report.findings.iter_mut().filter(|_| !is_strict).for_each(|finding| finding.level = Level::Warning);
    let _ = anstream::stderr().write_all(findings::text::findings(report).as_bytes());
}
