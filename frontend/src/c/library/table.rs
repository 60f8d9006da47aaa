//! Reads `functions.txt`, whose first lines explain its format.

use rustc_hash::FxHashMap;

use crate::c::ir::Taking;

/// A sum of products.
pub type Amount = Vec<Vec<Factor>>;

/// Arguments are counted from 0.
#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Factor {
    Number(i64),
    Argument(usize),
    /// The length of the string at either argument; that of a literal is preferred.
    Length(usize, usize),
}

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Width {
    Int,
    Long,
    Size,
    Offset,
    Bits(u32),
}

/// What a function does with a pointer.
#[derive(Clone, PartialEq, Debug)]
pub enum Role {
    Reads,
    /// No more bytes than this, if it is given.
    Writes(Option<Amount>),
    Keeps,
    Stream,
    PrintFormat,
    ScanFormat,
    Calls,
}

#[derive(Clone, PartialEq, Debug, Default)]
pub enum Kind {
    Integer(Width),
    /// An `int` that is the constant 0.
    Zero,
    Descriptor,
    Pointer {
        role: Role,
        is_text: bool,
    },
    #[default]
    Other,
}

#[derive(Clone, PartialEq, Debug, Default)]
pub enum Outcome {
    /// Any integer, or a pointer that may have come from any argument.
    #[default]
    Opaque,
    Between(Option<i64>, Option<Amount>),
    Exactly(Amount),
    First,
    FirstOrNull,
    /// Null, or a pointer at most this far into the first argument.
    Found(Amount),
    /// A pointer at most this far into the first argument.
    Within(Amount),
    /// A pointer exactly this far into the first argument.
    At(Amount),
    /// A pointer that has come from no argument.
    Unrelated,
    Allocation {
        bytes: Amount,
        zeroed: bool,
        on_stack: bool,
    },
    Absolute,
    /// A test of a character that is false for NUL.
    Class,
    Exit,
    /// The call goes back to an earlier point of the run.
    Jump,
}

#[derive(Clone, PartialEq, Debug, Default)]
pub enum UsualCost {
    #[default]
    Same,
    None,
    /// The distance that the result stands for.
    Result,
}

/// A set of the parts of the library to which a program can lend its memory or its functions.
pub type Parts = u8;
pub const STREAMS: Parts = 1;
const FORMATS: Parts = 2;

#[derive(Clone, PartialEq, Debug, Default)]
pub struct Model {
    pub result: Kind,
    /// `None` if the types do not matter.
    pub parameters: Option<Vec<Kind>>,
    pub is_variadic: bool,
    /// Arguments with least values. If there are any, the model fits only a call that plainly meets one.
    pub only_if: Vec<(usize, i64)>,
    pub outcome: Outcome,
    /// With whether the call always costs that much.
    pub cost: Option<(Amount, bool)>,
    pub usual_cost: UsualCost,
    /// The result that it gives for good once the input has ended.
    pub at_end: Option<i64>,
    /// An argument, and its least value for which `at_end` holds.
    pub at_end_if: Option<(usize, i64)>,
    pub keeps_errno: bool,
    pub clobbers: bool,
    pub waits: bool,
    /// No NO and no lower bound rests on a call.
    pub is_doubtful: bool,
    pub runs_hooks: bool,
    pub copies: bool,
    pub appends: bool,
    pub fills: bool,
    pub is_errno: bool,
    pub installs: bool,
    pub lends: Parts,
    pub borrows: Parts,
    pub feeds: bool,
    pub takes: Option<Taking>,
    pub puts_back: bool,
    /// The length of the string that it writes.
    pub leaves: Option<Amount>,
    /// Whether the characters that it passes over are those of the second argument, or the others.
    pub spans: Option<bool>,
    pub matches: bool,
    pub duplicates: bool,
    pub tokenizes: bool,
    pub parses: bool,
}

impl Model {
    /// The index of the first parameter with this role.
    pub fn position(&self, wanted: &Role) -> Option<usize> {
        self.parameters.iter().flatten().position(|kind| matches!(kind, Kind::Pointer { role, .. } if role == wanted))
    }
}

/// The lines that are neither empty nor comments.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Fails with the first line that is wrong.
pub fn parse(text: &str) -> Result<FxHashMap<&str, Vec<Model>>, &str> {
    let mut models = FxHashMap::<_, Vec<_>>::default();
    for line in lines(text) {
        let (names, rest) = line.split_once(" | ").ok_or(line)?;
        let model = model(rest).ok_or(line)?;
        names.split(' ').for_each(|name| models.entry(name).or_default().push(model.clone()));
    }
    Ok(models)
}

fn model(text: &str) -> Option<Model> {
    let (signature, clauses) = text.split_once(" | ").unwrap_or((text, ""));
    let mut model = Model::default();
    if signature != "*" {
        let (result, parameters) = signature.strip_suffix(')')?.split_once(" (")?;
        let (fixed, is_variadic) = parameters.strip_suffix(", ...").map_or((parameters, false), |fixed| (fixed, true));
        let parameters = fixed.split(", ").filter(|it| !it.is_empty()).map(kind).collect::<Option<_>>()?;
        (model.result, model.parameters, model.is_variadic) = (kind(result)?, Some(parameters), is_variadic);
    }
    for (role, part) in [(Role::Stream, STREAMS), (Role::PrintFormat, FORMATS)] {
        model.borrows |= model.position(&role).map_or(0, |_| part);
    }
    for clause in clauses.split("; ").filter(|it| !it.is_empty()) {
        add_clause(&mut model, clause)?;
    }
    Some(model)
}

fn kind(word: &str) -> Option<Kind> {
    let (word, size) = match word.split_once('[') {
        Some((word, size)) => (word, Some(amount(size.strip_suffix(']')?)?)),
        None => (word, None),
    };
    let pointer = |role| Kind::Pointer { role, is_text: ["str", "text", "format", "scan"].contains(&word) };
    Some(match word {
        "int" => Kind::Integer(Width::Int),
        "long" => Kind::Integer(Width::Long),
        "size" => Kind::Integer(Width::Size),
        "off" => Kind::Integer(Width::Offset),
        "0" => Kind::Zero,
        "fd" => Kind::Descriptor,
        "void" | "real" => Kind::Other,
        "ptr" | "in" | "str" => pointer(Role::Reads),
        "out" | "text" => pointer(Role::Writes(size)),
        "kept" => pointer(Role::Keeps),
        "stream" => pointer(Role::Stream),
        "format" => pointer(Role::PrintFormat),
        "scan" => pointer(Role::ScanFormat),
        "call" => pointer(Role::Calls),
        _ => Kind::Integer(Width::Bits(word.strip_prefix('i')?.parse().ok()?)),
    })
}

fn add_clause(model: &mut Model, clause: &str) -> Option<()> {
    match clause.split_once(' ').unwrap_or((clause, "")) {
        ("=", rest) => (model.outcome, model.is_errno) = (outcome(rest)?, rest == "&errno"),
        ("costs", rest) => {
            let most = rest.strip_prefix("up to ");
            model.cost = Some((amount(most.unwrap_or(rest))?, most.is_none()));
        }
        ("usually", "free") => model.usual_cost = UsualCost::None,
        ("stops", "at its result") => model.usual_cost = UsualCost::Result,
        ("takes", "a byte") => model.takes = Some(Taking::Byte),
        ("takes", "its result") => model.takes = Some(Taking::Result),
        ("leaves", rest) => model.leaves = Some(amount(rest)?),
        ("spans", rest @ ("b" | "others")) => model.spans = Some(rest == "b"),
        ("ends", rest) => {
            let (result, condition) = rest.split_once(" if ").unwrap_or((rest, ""));
            model.at_end = Some(result.strip_prefix("with ")?.parse().ok()?);
            if !condition.is_empty() {
                model.at_end_if = Some(at_least(condition)?);
            }
        }
        ("if", rest) => model.only_if = rest.split(" or ").map(at_least).collect::<Option<_>>()?,
        ("standard", "stream") => model.borrows |= STREAMS,
        ("lends", rest) => model.lends |= part(rest)?,
        ("borrows", rest) => model.borrows |= part(rest)?,
        ("exits", "") => model.outcome = Outcome::Exit,
        ("jumps", "") => model.outcome = Outcome::Jump,
        _ => {
            *match clause {
                "quiet" => &mut model.keeps_errno,
                "waits" => &mut model.waits,
                "clobbers" => &mut model.clobbers,
                "may not return" | "no witness" => &mut model.is_doubtful,
                "runs hooks" => &mut model.runs_hooks,
                "copies" => &mut model.copies,
                "appends" => &mut model.appends,
                "fills" => &mut model.fills,
                "installs" => &mut model.installs,
                "puts back" => &mut model.puts_back,
                "matches" => &mut model.matches,
                "duplicates" => &mut model.duplicates,
                "tokenizes" => &mut model.tokenizes,
                "parses" => &mut model.parses,
                "feeds" => &mut model.feeds,
                _ => return None,
            } = true
        }
    }
    Some(())
}

fn part(word: &str) -> Option<Parts> {
    ["streams", "formats", "files", "seeds"].iter().position(|known| *known == word).map(|index| 1 << index)
}

fn argument(letter: &str) -> Option<usize> {
    ["a", "b", "c", "d", "e", "f"].iter().position(|known| *known == letter)
}

fn at_least(condition: &str) -> Option<(usize, i64)> {
    let (letter, least) = condition.split_once(" >= ")?;
    Some((argument(letter)?, least.parse().ok()?))
}

fn outcome(text: &str) -> Option<Outcome> {
    if let Some((least, most)) = text.split_once("..") {
        let least = if least.is_empty() { None } else { Some(least.parse().ok()?) };
        return Some(Outcome::Between(least, if most.is_empty() { None } else { Some(amount(most)?) }));
    }
    Some(match text.split_once(' ').unwrap_or((text, "")) {
        ("first", "") => Outcome::First,
        ("first", "or null") => Outcome::FirstOrNull,
        ("found", rest) => Outcome::Found(amount(rest)?),
        ("within", rest) => Outcome::Within(amount(rest)?),
        ("at", rest) => Outcome::At(amount(rest)?),
        ("unrelated" | "&errno", "") => Outcome::Unrelated,
        (word @ ("new" | "zeroed" | "stack"), rest) => {
            Outcome::Allocation { bytes: amount(rest)?, zeroed: word == "zeroed", on_stack: word == "stack" }
        }
        ("absolute", "") => Outcome::Absolute,
        ("class", "") => Outcome::Class,
        _ => Outcome::Exactly(amount(text)?),
    })
}

fn amount(text: &str) -> Option<Amount> {
    let factor = |text: &str| {
        let Some(strings) = text.strip_prefix("len(") else {
            return argument(text).map(Factor::Argument).or_else(|| text.parse().ok().map(Factor::Number));
        };
        let strings = strings.strip_suffix(')')?;
        let (one, other) = strings.split_once(" or ").unwrap_or((strings, strings));
        Some(Factor::Length(argument(one)?, argument(other)?))
    };
    text.split(" + ").map(|product| product.split('*').map(factor).collect()).collect()
}
