//! The command lines of `check`, `cc` and `lsp`.

use std::ffi::OsString;
use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum};
use serde::{Deserialize, Serialize};

use super::arguments::seconds;
use super::order::Order;
use super::rules::Rule;

#[derive(Args)]
pub struct CheckArguments {
    /// C files or folders to report on [default: the whole project]
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Take the files and their flags from compile_commands.json in this folder
    #[arg(short = 'p', long, value_name = "BUILD_DIR")]
    pub database: Option<PathBuf>,
    /// How to print the findings
    #[arg(long, value_enum, default_value_t)]
    pub format: CheckFormat,
    /// Accept all that is found now, so that only what gets worse is reported
    #[arg(long, conflicts_with_all = ["shard", "no_baseline"])]
    pub write_baseline: bool,
    /// Report on the I-th of N parts of the files
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    /// Check nothing, but join the JSON reports of all shards
    #[arg(long, value_name = "REPORT", num_args = 1.., conflicts_with_all = MERGE_TAKES_NO)]
    pub merge: Vec<PathBuf>,
    /// How many cores to use [default: all]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    pub settings: SettingArguments,
    /// Flags for Clang, such as -I, -D and -std
    #[arg(last = true, value_name = "CLANG_FLAGS")]
    pub clang_flags: Vec<String>,
}

const MERGE_TAKES_NO: [&str; 5] = ["paths", "database", "shard", "write_baseline", "SettingArguments"];

#[derive(Args)]
pub struct LauncherArguments {
    /// Fail the compilation if there is an error among the findings
    #[arg(long)]
    pub strict: bool,
    #[command(flatten)]
    pub settings: SettingArguments,
    /// The compiler [default: cc] and its arguments
    #[arg(last = true, required = true, value_name = "COMMAND")]
    pub command: Vec<OsString>,
}

#[derive(Args, Clone, Serialize, Deserialize)]
pub struct ServerArguments {
    /// Take the flags from compile_commands.json in this folder [default: the nearest one, or that in `build`]
    #[arg(short = 'p', long, value_name = "BUILD_DIR")]
    pub database: Option<PathBuf>,
    /// How many cores to use [default: all]
    #[arg(long, short, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
    /// The time for a hover or a reproducer
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub patience: Duration,
    /// Changes nothing; some editors pass it to every server
    #[arg(long, hide = true)]
    pub stdio: bool,
    #[command(flatten)]
    pub settings: SettingArguments,
    /// Flags for Clang, such as -I, -D and -std
    #[arg(last = true, value_name = "CLANG_FLAGS")]
    pub clang_flags: Vec<String>,
}

/// These overrule `loopbound.toml`.
#[derive(Args, Clone, Default, Serialize, Deserialize)]
pub struct SettingArguments {
    /// The highest order allowed, such as 'O(n*log(n))' or 'O(n^2)' [default: O(n)]
    #[arg(long, value_name = "ORDER")]
    pub max: Option<Order>,
    /// Make the findings of these rules errors
    #[arg(long, value_enum, value_name = "RULE", value_delimiter = ',')]
    pub deny: Vec<Rule>,
    /// Make the findings of these rules warnings
    #[arg(long, value_enum, value_name = "RULE", value_delimiter = ',', hide_possible_values = true)]
    pub warn: Vec<Rule>,
    /// Leave out the findings of these rules
    #[arg(long, value_enum, value_name = "RULE", value_delimiter = ',', hide_possible_values = true)]
    pub allow: Vec<Rule>,
    /// The settings [default: the nearest loopbound.toml]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The baseline [default: loopbound-baseline.json beside the settings, if it exists]
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Report what the baseline accepts too
    #[arg(long, conflicts_with = "baseline")]
    pub no_baseline: bool,
    /// Allow these compilers of a compile database to be asked for their target, macros and headers
    #[arg(long, value_name = "GLOB", value_delimiter = ',')]
    pub query_driver: Vec<String>,
    /// Where results are kept [default: $LOOPBOUND_CACHE_DIR, else ~/.cache/loopbound]
    #[arg(long, value_name = "FOLDER")]
    pub cache_dir: Option<PathBuf>,
    /// The time for each file; when it has run out, the unfinished files fail; 0 for no limit
    #[arg(long, value_name = "SECONDS", default_value = "900", value_parser = seconds)]
    pub timeout: Duration,
}

#[derive(ValueEnum, Clone, Copy, PartialEq, Eq, Default)]
pub enum CheckFormat {
    /// As a compiler prints them
    #[default]
    Text,
    /// One object
    Json,
    /// SARIF 2.1.0, for code scanning
    Sarif,
    /// One web page, with the source
    Html,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    /// Counted from 1.
    pub index: usize,
    pub count: usize,
}

impl Shard {
    /// Whether it has the file with this index.
    pub fn has(self, index: usize) -> bool {
        index % self.count == self.index - 1
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

pub fn shard(text: &str) -> Result<Shard, String> {
    let read = |(index, count): (&str, &str)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? });
    let shard = text.split_once('/').and_then(read).filter(|shard| (1..=shard.count).contains(&shard.index));
    shard.ok_or("expected I/N with I from 1 to N, such as 2/4".into())
}

/// Puts `--` before the compiler's part of `loopbound cc ...`, which starts at the first word that is not our flag.
pub fn with_command_apart(mut words: Vec<OsString>) -> Vec<OsString> {
    let mut launcher = LauncherArguments::augment_args(clap::Command::new("cc"));
    launcher.build();
    let mut at = 2;
    while let Some(word) = words.get(at).and_then(|word| word.to_str()?.strip_prefix("--")) {
        let name = word.split('=').next();
        let Some(flag) = launcher.get_arguments().find(|flag| flag.get_long() == name) else { break };
        at += 1 + usize::from(flag.get_action().takes_values() && !word.contains('='));
    }
    if words.get(at).is_some_and(|word| word != "--") {
        words.insert(at, "--".into());
    }
    words
}
