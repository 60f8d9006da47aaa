//! Compiles a batch of programs with their counters and probes into one executable, and runs it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use crate::claims::{Claims, Site};
use crate::program::{Program, is_numbered, native_text, words};
use crate::record::{self, Run};

/// Undefined behaviour traps. Wrapping is only noted, and a null pointer is left to fault, which tells it apart.
const CHECKS: &str = "-fsanitize=undefined -fsanitize-trap=undefined -fno-sanitize=null,function,alignment \
    -fsanitize=unsigned-integer-overflow,unsigned-shift-base,implicit-conversion -fno-sanitize-link-runtime";

pub struct Machine {
    runtime: PathBuf,
}

#[derive(Default)]
pub struct Outcome {
    /// Those with drawn inputs, and then one for each witness.
    pub runs: Vec<Run>,
    /// The probes that do not compile.
    pub rejected: BTreeSet<usize>,
}

pub fn drawn_runs(program: &Program) -> usize {
    match program.is_pinned {
        true if program.lines.iter().any(|line| line.contains("draw()")) => 4,
        true => 1,
        false => 12,
    }
}

fn clang() -> Command {
    let mut command = Command::new(loopbound_frontend::unstable::clang().unwrap());
    command.args(["-w", "-fno-caret-diagnostics", "-ferror-limit=0", "-fno-spell-checking"]);
    command
}

fn finish(command: &mut Command) -> Output {
    command.stdin(Stdio::null()).output().unwrap_or_else(|error| panic!("{command:?}: {error}"))
}

impl Machine {
    pub fn new(folder: &Path) -> Machine {
        let (source, runtime) = (folder.join("runtime.c"), folder.join("runtime.o"));
        std::fs::write(folder.join("runtime.h"), include_str!("runtime.h")).unwrap();
        std::fs::write(&source, include_str!("runtime.c")).unwrap();
        let output = finish(clang().args(["-O1", "-c"]).arg(source).arg("-o").arg(&runtime));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        Machine { runtime }
    }

    /// Fails with Clang's errors if a program itself does not compile.
    pub fn run(&self, programs: &[Program], claims: &[Claims], folder: &Path) -> Result<Vec<Outcome>, String> {
        let (source, executable) = (folder.join("batch.c"), folder.join("batch"));
        let mut outcomes: Vec<Outcome> = programs.iter().map(|_| Outcome::default()).collect();
        loop {
            std::fs::write(&source, batch(programs, claims, &outcomes)).unwrap();
            let mut command = clang();
            command.args(CHECKS.split_whitespace()).arg("-include").arg(self.runtime.with_extension("h"));
            let output =
                finish(command.arg(&source).arg(&self.runtime).args(["-lm", "-Wl,-z,now", "-o"]).arg(&executable));
            if output.status.success() {
                break;
            }
            let errors = String::from_utf8_lossy(&output.stderr);
            let mut is_progress = false;
            for (program, probe) in errors.lines().filter_map(failed_probe) {
                is_progress |= outcomes[program].rejected.insert(probe);
            }
            if !is_progress {
                return Err(errors.into());
            }
        }
        let output = finish(&mut Command::new(&executable));
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let runs = record::parse(&String::from_utf8_lossy(&output.stdout), programs.len());
        outcomes.iter_mut().zip(runs).for_each(|(outcome, runs)| outcome.runs = runs);
        Ok(outcomes)
    }
}

fn failed_probe(diagnostic: &str) -> Option<(usize, usize)> {
    let (place, _) = diagnostic.strip_prefix("probe ").filter(|it| it.contains(" error: "))?.split_once(':')?;
    let (program, probe) = place.split_once(' ')?;
    Some((program.parse().ok()?, probe.parse().ok()?))
}

fn batch(programs: &[Program], claims: &[Claims], outcomes: &[Outcome]) -> String {
    let (mut source, mut table) = ("#define exit end_by_exit\n".to_string(), String::new());
    for (index, program) in programs.iter().enumerate() {
        let text = instrumented(index, program, &claims[index], &outcomes[index].rejected);
        let names: BTreeSet<&str> = words(&text).filter(|it| is_numbered(it, "ghS")).chain([program.entry()]).collect();
        source.extend(names.iter().map(|name| format!("#define {name} {name}_{index}\n")));
        source += &text;
        source += &format!(
            "__attribute__((no_sanitize(\"undefined\", \"integer\", \"implicit-conversion\")))\n\
             static void start_{index}(void) {{\n{}\n}}\n",
            native_text(&program.harness)
        );
        source.extend(names.iter().map(|name| format!("#undef {name}\n")));
        let witnesses = claims[index].witnesses.len();
        table += &format!("{{start_{index}, {}u, {}, {witnesses}}}, ", program.seed, drawn_runs(program));
    }
    source + &format!("const struct program programs[] = {{{table}{{0}}}};\n")
}

/// Each probe is a file of its own to Clang, so that an error names it.
fn instrumented(index: usize, program: &Program, claims: &Claims, rejected: &BTreeSet<usize>) -> String {
    let (mut source, mut function) = (String::new(), 0);
    for (line, text) in program.numbered() {
        let position = format!("#line {line} \"seed {}\"\n", program.seed);
        let probes = |sites: &[Site]| -> String {
            let at = |site| {
                claims.probes.iter().enumerate().filter(move |(id, it)| it.site == site && !rejected.contains(id))
            };
            let code = sites.iter().copied().flat_map(at).map(|(id, probe)| {
                format!(
                    "\n#line 1 \"probe {index} {id}\"\n{{ {} }}\n{position}",
                    probe.code.replace("ID", &id.to_string())
                )
            });
            code.collect()
        };
        if text.contains("@call") {
            function = line;
        }
        let frame = format!("char frame __attribute__((cleanup(leave_call))) = enter_call({line});");
        let hooks = [
            ("@call", frame + &probes(&[Site::Witness(line), Site::Call(line)])),
            ("@loop", format!("({{ enter_loop({line}); {} }})", probes(&[Site::Loop(line)]))),
            ("@head", format!("reach_head({line})")),
            ("@at", format!("({{ {} (void)0; }})", probes(&[Site::Line(line), Site::Throughout(function)]))),
        ];
        source += &position;
        source += &hooks.iter().fold(native_text(text), |text, (hook, code)| text.replace(hook, code));
        source.push('\n');
    }
    source
}
