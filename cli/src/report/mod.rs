//! What there is to say about one file, as plain data. Each output format renders it in a file of its own.

mod build;
pub mod findings;
pub mod hang;
pub mod html;
pub mod illustration;
pub mod json;
pub mod numbers;
pub mod reproducer;
pub mod samples;
pub mod settled;
pub mod summary;
pub mod termcomp;
pub mod text;
pub mod witness;

use serde::{Deserialize, Serialize};

use self::hang::HangReport;
use self::illustration::Illustrations;
use self::numbers::Count;
use crate::base::failure::Failure;

#[derive(Default, Serialize, Deserialize)]
pub struct FileReport {
    pub file: String,
    pub seconds: f64,
    /// If present, nothing else is claimed.
    pub failure: Option<Failure>,
    /// An index into `functions`.
    pub entry: Option<usize>,
    pub functions: Vec<FunctionReport>,
    pub notes: Vec<String>,
    /// Whether the time limit or Ctrl-C cut the work short.
    pub timed_out: bool,
    /// Whether it was memory instead that ran out.
    pub out_of_memory: bool,
    /// The text of an SV-COMP witness for the entry.
    pub witness: Option<String>,
    /// The C program that shows the entry's hang, or why there is none.
    pub reproducer: Option<Result<String, String>>,
    pub illustrations: Option<Illustrations>,
}

#[derive(Serialize, Deserialize)]
pub struct FunctionReport {
    /// Its index in the program.
    pub id: usize,
    pub name: String,
    /// Where it is defined, if not in the input itself.
    pub file: Option<String>,
    pub line: Option<u32>,
    pub termination: Verdict,
    /// Present if chance is involved, so that the bounds are on expected values.
    pub ends_almost_surely: Option<bool>,
    /// The variable whose largest absolute value `upper` bounds, in place of the cost.
    pub size_of: Option<String>,
    pub upper: Option<Upper>,
    pub lower: Option<Lower>,
    pub hang: Option<HangReport>,
    pub reason: Option<String>,
    /// Each loop before those inside it.
    pub loops: Vec<LoopReport>,
    /// The most that a run costs, if this is the function that `--entry` names.
    pub total: Option<Count>,
    pub timed_out: bool,
    pub proof: Vec<ProofStep>,
    pub recheck: Option<Recheck>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Verdict {
    Yes,
    No,
    Maybe,
}

#[derive(Serialize, Deserialize)]
pub struct Upper {
    pub bound: String,
    pub order: String,
    /// The least k with the bound in O(n^k), if there is one.
    pub degree: Option<u32>,
    /// Sorts orders from slow to fast: the height of the exponents, the degree, and the logarithms.
    pub rank: [u32; 3],
    pub assuming: Vec<String>,
}

/// On the worst case, with n the largest absolute input.
#[derive(Serialize, Deserialize)]
pub struct Lower {
    pub order: String,
    /// The k of Omega(n^k), and 1000 for anything above every polynomial.
    pub degree: u32,
    pub is_polynomial: bool,
    /// Whether some fixed inputs allow runs of any length.
    pub is_unbounded: bool,
    /// Whether an unconditional upper bound has the same degree.
    pub is_tight: bool,
    /// Whether, besides, the upper bound speaks of one input, so that its own order is exact.
    pub fixes_order: bool,
}

#[derive(Serialize, Deserialize)]
pub struct LoopReport {
    /// Its index in the function.
    pub id: usize,
    pub line: Option<u32>,
    pub column: Option<u32>,
    /// Its head as in the source, or the name of its location.
    pub label: String,
    /// How many loops are around it.
    pub depth: usize,
    pub upper: Option<Upper>,
    pub per_entry: Option<Upper>,
    /// The most rounds in one entry on the runs that `--entry` names.
    pub rounds: Option<Count>,
    /// The same on all runs, if the function is static and its callers make this less than a bound says.
    pub from_callers: Option<u64>,
    pub lower: Option<Lower>,
    pub reason: Option<String>,
    /// What would let a bound be found.
    pub help: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct ProofStep {
    /// The lines of the loops that it is about.
    pub lines: Vec<u32>,
    pub claim: String,
    pub details: Vec<String>,
    /// In plain words: a thought on each line, with formulas in backticks.
    pub explanation: String,
    /// The ids of the loops whose results rest on it.
    pub serves: Vec<usize>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Recheck {
    pub confirmed: usize,
    pub undecided: Vec<String>,
    /// With `--entry`: how many concrete runs were made, and how many of the function's numbers they have tested.
    pub runs: Option<(usize, usize)>,
}

impl FileReport {
    pub fn failed(file: String, failure: Failure) -> FileReport {
        FileReport { file, failure: Some(failure), ..FileReport::default() }
    }

    pub fn entry(&self) -> Option<&FunctionReport> {
        self.functions.get(self.entry?)
    }
}

impl FunctionReport {
    /// The word that goes before each quantity that is bounded.
    pub fn expected(&self) -> &'static str {
        if self.ends_almost_surely.is_some() { "expected " } else { "" }
    }

    /// What `upper` bounds.
    pub fn quantity(&self) -> String {
        let plain = self.size_of.as_ref().map_or("cost".into(), |name| format!("largest |{name}|"));
        format!("{}{plain}", self.expected())
    }
}

impl Verdict {
    pub fn word(self) -> &'static str {
        match self {
            Verdict::Yes => "YES",
            Verdict::No => "NO",
            Verdict::Maybe => "MAYBE",
        }
    }
}
