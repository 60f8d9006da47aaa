//! The C library as data: `functions.txt` says what each function reads, writes, returns, calls back and costs.
//!
//! A model applies only to a function that the input does not define, and only if the call has the model's types.

pub mod table;
#[cfg(test)]
mod tests;

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use self::table::{Model, Parts, STREAMS};
use super::ir::{Module, Symbol};

/// The library calls these, also if the program defines them.
pub const ALLOCATOR: [&str; 4] = ["malloc", "calloc", "realloc", "free"];

static MODELS: LazyLock<FxHashMap<&str, Vec<Model>>> =
    LazyLock::new(|| table::parse(include_str!("functions.txt")).expect("a test reads the table"));

static OTHER_NAMES: LazyLock<FxHashSet<&str>> =
    LazyLock::new(|| table::lines(include_str!("names.txt")).flat_map(str::split_whitespace).collect());

pub fn models(name: &str) -> &'static [Model] {
    MODELS.get(name).map_or(&[], Vec::as_slice)
}

/// Whether a function of this name belongs to the C library or to the compiler.
pub fn is_reserved(name: &str) -> bool {
    // `sinf64` is `sin` for one of the further floating types.
    let stem = ["f32", "f64", "f128"].iter().find_map(|ty| name.trim_end_matches('x').strip_suffix(ty)).unwrap_or(name);
    name.starts_with('_') || [name, stem].iter().any(|name| MODELS.contains_key(name) || OTHER_NAMES.contains(name))
}

pub fn has_cost(name: &str) -> bool {
    models(name).iter().any(|model| model.cost.is_some())
}

/// Whether this writer, such as `strcat()`, lengthens a string.
pub fn appends(writer: &str) -> bool {
    models(writer.trim_end_matches("()")).iter().any(|model| model.appends)
}

/// What a module does with the library, as far as that changes the meaning of other calls.
#[derive(Clone, Copy)]
pub struct Usage {
    pub is_for_lint: bool,
    pub has_escaped_functions: bool,
    /// Functions may run at the exit.
    pub installs_hooks: bool,
    /// The parts of the library that may write to the program's memory, or run the program's functions.
    pub lent: Parts,
    /// The program defines `malloc` or its kin, which all but the quiet functions may call.
    pub has_own_allocator: bool,
    /// A stream may have input that the program has put there, or that has no end.
    pub feeds_input: bool,
    /// Whether the input that is left is followed.
    pub counts_input: bool,
}

impl Usage {
    pub fn of(module: &Module) -> Usage {
        let functions = &module.environment.functions;
        let declared = || functions.iter().filter(|it| it.definition.is_none()).flat_map(|it| models(&it.name));
        let is_allocator = |it: &Symbol| it.definition.is_some() && !it.is_static && ALLOCATOR.contains(&&*it.name);
        let opened = if module.looks_into_streams { STREAMS } else { 0 };
        Usage {
            is_for_lint: module.is_for_lint,
            has_escaped_functions: functions.iter().any(|it| it.is_address_taken && it.definition.is_some()),
            installs_hooks: declared().any(|model| model.installs),
            lent: if module.is_for_lint { 0 } else { declared().fold(opened, |parts, model| parts | model.lends) },
            has_own_allocator: !module.is_for_lint && functions.iter().any(is_allocator),
            counts_input: !module.is_for_lint && declared().any(|model| model.takes.is_some()),
            feeds_input: declared().any(|model| model.feeds || model.lends & STREAMS != 0),
        }
    }
}

/// The letters that end the conversions of a format.
pub fn conversions(format: &[u8]) -> Vec<u8> {
    let is_last = |&it: &u8| it == b'%' || (it.is_ascii_alphabetic() && !b"hlLqjzZtIwHD".contains(&it));
    let (mut letters, mut rest) = (Vec::new(), format.iter().copied());
    while rest.any(|character| character == b'%') {
        // The `f` of `%wf32d` is part of the length.
        let mut before = 0;
        letters.extend(rest.find(|&it| [std::mem::replace(&mut before, it), it] != *b"wf" && is_last(&it)));
    }
    letters
}
