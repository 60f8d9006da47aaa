//! The command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValuesParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use loopbound_core::{Int, Technique};
use serde::{Deserialize, Serialize};

use super::assumption::{self, Assumption};
use super::lint_arguments::{CheckArguments, LauncherArguments, ServerArguments, Shard, shard};

const EXAMPLES: &str = "\
Examples:
  loopbound analyze sort.c                 a bound for each function and loop
  loopbound analyze src/ -- -Iinclude      a whole folder, with flags for Clang
  loopbound analyze -p build               a whole project, with calls across files
  loopbound check -p build                 what in this project is worse than linear?
  loopbound terminate system.koat          does every run end?
  loopbound run sort.c n=100               count the steps of one run";

/// Proves runtime bounds and termination of C programs and integer transition systems.
#[derive(Parser)]
#[command(name = "loopbound", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// Log what is tried on each loop, and where the time goes
    #[arg(long, short, global = true)]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Prove upper bounds on runtime, per function and per loop
    #[command(alias = "analyse")]
    Analyze(AnalyzeArguments),
    /// Prove that every run ends, or find one that does not
    Terminate(TerminateArguments),
    /// Flag the loops and functions of a C project that grow faster than a limit
    Check(CheckArguments),
    /// Run a C compiler, and check what it compiled
    #[command(override_usage = "loopbound cc [OPTIONS] [COMPILER] ARGUMENTS...")]
    Cc(LauncherArguments),
    /// Show findings and orders in an editor, as a language server on standard input and output
    Lsp(ServerArguments),
    /// Run the transition system on concrete inputs and count its steps
    Run(RunArguments),
    /// Print the transition system
    Convert(ConvertArguments),
    /// Serve a local web page to try programs on
    Serve(ServeArguments),
    /// Print a script that completes this command in a shell
    Completions { shell: clap_complete::Shell },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Manual { folder: PathBuf },
    /// Do one job for another loopbound process
    #[command(hide = true)]
    Worker,
    /// Do one task of `check` for another loopbound process
    #[command(hide = true)]
    CheckWorker,
    /// Do one task of `lsp` for another loopbound process
    #[command(hide = true)]
    LspWorker,
}

#[derive(Args)]
pub struct AnalyzeArguments {
    /// Prove lower bounds on the worst case too
    #[arg(long)]
    pub lower: bool,
    /// Also give each loop the most rounds that it takes on any run of this C function, and the run a total
    #[arg(long, value_name = "NAME")]
    pub entry: Option<String>,
    /// With --entry, the range of one of its inputs, such as 'n <= 100' or '0 <= read_sensor() < 16'
    #[arg(long, value_name = "RANGE", value_parser = assumption::parse, requires = "entry", allow_hyphen_values = true)]
    pub assume: Vec<Assumption>,
    #[command(flatten)]
    pub batch: BatchArguments,
}

#[derive(Args)]
pub struct TerminateArguments {
    /// An SV-COMP property file, which must ask for termination
    #[arg(long, value_name = "FILE")]
    pub property: Option<PathBuf>,
    /// Write an SV-COMP witness for the verdict on one C file or task
    #[arg(long, value_name = "FILE", conflicts_with_all = ["project", "database"])]
    pub witness: Option<PathBuf>,
    /// With NO on one C file or task, write a C program that calls the function and hangs
    #[arg(long, value_name = "FILE.c", conflicts_with_all = ["project", "database"])]
    pub reproducer: Option<PathBuf>,
    #[command(flatten)]
    pub batch: BatchArguments,
}

/// What the commands that take many files have in common.
#[derive(Args)]
pub struct BatchArguments {
    /// C, LLVM IR, transition systems or SV-COMP tasks; a folder is searched, and `-` is standard input
    #[arg(required_unless_present_any = ["project", "database"], value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Take the files for one program, with the sources, flags and costs of loopbound.toml
    #[arg(long)]
    pub project: bool,
    /// The same, with the files and their flags from compile_commands.json in this folder
    #[arg(short = 'p', long, value_name = "BUILD_DIR")]
    pub database: Option<PathBuf>,
    /// Allow these compilers of a compile database to be asked for their target, macros and headers
    #[arg(long, value_name = "GLOB", value_delimiter = ',')]
    pub query_driver: Vec<String>,
    /// Report on the I-th of N parts of the files
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    /// Where a project's results are kept [default: $LOOPBOUND_CACHE_DIR, else ~/.cache/loopbound]
    #[arg(long, value_name = "FOLDER")]
    pub cache_dir: Option<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    pub format: ReportFormat,
    /// How many cores to use [default: all, or one for a single file]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub input: InputArguments,
    #[command(flatten)]
    pub analysis: AnalysisArguments,
}

/// How one file is read, in every command.
#[derive(Args, Clone, Default, Serialize, Deserialize)]
pub struct InputArguments {
    /// Take only this function
    #[arg(long, short, value_name = "NAME")]
    pub function: Option<String>,
    /// The time for each file, after which what is known is printed; 0 for no limit
    #[arg(long, short, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    /// What C's integer types mean
    #[arg(long, value_enum, default_value_t)]
    pub integers: Integers,
    /// The widths of C's types [default: those of the task, else of this machine]
    #[arg(long, value_enum, ignore_case = true, value_name = "MODEL")]
    pub data_model: Option<DataModel>,
    /// What a sample that is a whole argument does in .koat [default: add, unless another sample stands in a term]
    #[arg(long, value_enum, value_name = "READING")]
    pub samples: Option<Samples>,
    /// Flags for Clang, such as -I, -D and -std
    #[arg(last = true, value_name = "CLANG_FLAGS")]
    pub clang_flags: Vec<OsString>,
    /// Whether `#line` is ignored, as a witness needs.
    #[arg(skip)]
    pub counts_physical_lines: bool,
}

#[derive(Args, Clone, Default, Serialize, Deserialize)]
pub struct AnalysisArguments {
    /// Show the ranking functions, invariants and sizes behind each result
    #[arg(long)]
    pub proof: bool,
    /// Validate each proof with Z3, apart from the code that found it, and the numbers of --entry on concrete runs
    #[arg(long)]
    pub recheck: bool,
    /// Switch techniques off
    #[arg(long, value_name = "TECHNIQUE", value_delimiter = ',', help_heading = "Experiments")]
    #[arg(value_parser = PossibleValuesParser::new(Technique::ALL.iter().map(|technique| technique.1)))]
    pub disable: Vec<String>,
    /// The most phases of a multiphase ranking function [default: 5]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=20), help_heading = "Experiments")]
    pub ranking_depth: Option<u8>,
    #[arg(skip)]
    pub lower: bool,
    #[arg(skip)]
    pub entry: Option<(String, Vec<Assumption>)>,
    #[arg(skip)]
    pub witness: bool,
    #[arg(skip)]
    pub reproducer: bool,
    #[arg(skip)]
    pub illustrate: bool,
}

#[derive(Args)]
pub struct RunArguments {
    /// C, LLVM IR or a transition system; `-` is standard input
    pub file: PathBuf,
    /// The inputs, as in `x=5 y=-3`; those left out are 0
    #[arg(value_name = "NAME=VALUE", value_parser = assignment)]
    pub values: Vec<(String, Int)>,
    /// Choose rules, unknown values and samples by this seed [default: the first rule that applies]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Make this many runs, and print the mean cost with its standard error
    #[arg(long, value_name = "N", conflicts_with = "trace", value_parser = clap::value_parser!(u64).range(1..))]
    pub runs: Option<u64>,
    /// Stop after this many steps
    #[arg(long, value_name = "N", default_value_t = 10_000_000)]
    pub max_steps: u64,
    /// Print every state
    #[arg(long, conflicts_with = "format")]
    pub trace: bool,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    pub format: RunFormat,
    #[command(flatten)]
    pub input: InputArguments,
}

#[derive(Args)]
pub struct ConvertArguments {
    /// C, LLVM IR or a transition system; `-` is standard input
    pub file: PathBuf,
    /// The format to print
    #[arg(long, value_enum)]
    pub to: Notation,
    #[command(flatten)]
    pub input: InputArguments,
}

#[derive(Args)]
pub struct ServeArguments {
    /// The port on 127.0.0.1; 0 takes any free one
    #[arg(long, short, value_name = "N", default_value_t = 8642)]
    pub port: u16,
    /// The time for each analysis, after which what is known is shown
    #[arg(long, short, value_name = "SECONDS", default_value = "30", value_parser = seconds)]
    pub timeout: Duration,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Question {
    Runtime,
    Termination,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Default)]
pub enum ReportFormat {
    /// For reading
    #[default]
    Text,
    /// One object for each file, on one line
    Json,
    /// The answer line of the Termination Competition
    Termcomp,
    /// One web page, with the source, proofs, plots and graphs
    Html,
}

#[derive(ValueEnum, Clone, Copy, Default)]
pub enum RunFormat {
    #[default]
    Text,
    Json,
}

#[derive(ValueEnum, Clone, Copy)]
pub enum Notation {
    /// KoAT's format
    Koat,
    /// The format of the Termination Competition
    Ari,
    /// A graph for Graphviz
    Dot,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
pub enum Integers {
    /// Unsigned arithmetic and narrowing casts wrap; signed arithmetic is taken not to overflow
    #[default]
    C,
    /// Nothing wraps, as in the Termination Competition
    Unbounded,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Samples {
    /// It is added to the argument's old value, as in KoAT's first probabilistic format
    Add,
    /// It is the argument's new value
    Assign,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[value(rename_all = "UPPER")]
pub enum DataModel {
    /// 32 bits for long and pointers
    Ilp32,
    /// 64 bits for long and pointers
    Lp64,
}

impl InputArguments {
    pub fn with_timeout(timeout: Duration) -> InputArguments {
        InputArguments { timeout, ..InputArguments::default() }
    }

    /// All that Clang gets.
    pub fn flags(&self) -> impl Iterator<Item = OsString> + '_ {
        let model = self.data_model.map(|model| if model == DataModel::Ilp32 { "-m32" } else { "-m64" });
        model.into_iter().map(Into::into).chain(self.clang_flags.iter().cloned())
    }

    pub fn timeout(&self) -> Option<Duration> {
        Some(self.timeout).filter(|timeout| !timeout.is_zero())
    }
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    const A_CENTURY: f64 = 3.2e9;
    let seconds = text.strip_suffix('s').unwrap_or(text).parse::<f64>().ok().filter(|seconds| *seconds >= 0.0);
    seconds
        .map(|seconds| Duration::from_secs_f64(seconds.min(A_CENTURY)))
        .ok_or("expected seconds, such as 10 or 0.5".into())
}

fn assignment(text: &str) -> Result<(String, Int), String> {
    let (name, value) = text.rsplit_once('=').ok_or("expected NAME=VALUE, such as n=5")?;
    let value = value.trim().parse().map_err(|_| "the value must be an integer")?;
    Ok((name.trim().trim_matches('`').into(), value))
}
