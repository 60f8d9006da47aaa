//! Where a project can be entered, and which members of structs its functions look after between the calls.

use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use crate::c::execution::code::{Code, Field, Kind, NO_FIELD, Routine};
use crate::c::execution::numbers::Numbers;
use crate::c::ir::Constant;

/// The entries from which something can be reached.
#[derive(Clone, Copy, PartialEq)]
enum Owner {
    None,
    One(usize),
    Many,
}

impl Owner {
    fn and(self, other: Owner) -> Owner {
        match (self, other) {
            (Owner::None, only) | (only, Owner::None) => only,
            _ if self == other => self,
            _ => Owner::Many,
        }
    }
}

pub struct Entries {
    /// The functions that other files can call and that the project does not, other than from within themselves.
    pub all: Vec<usize>,
    /// For each routine its group of those that call each other.
    groups: Vec<usize>,
    /// The groups that write each member.
    writers: FxHashMap<Field, Owner>,
    has_several: bool,
}

/// Callees first.
fn groups(code: &Code) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    code.routines.iter().for_each(|_| _ = graph.add_node(()));
    for (caller, routine) in code.routines.iter().enumerate() {
        routine.named.iter().for_each(|&callee| _ = graph.add_edge(NodeIndex::new(caller), NodeIndex::new(callee), ()));
    }
    let groups = petgraph::algo::kosaraju_scc(&graph).into_iter();
    groups.map(|group| group.into_iter().map(NodeIndex::index).collect()).collect()
}

/// Whether a routine sets a member and allocates, as one does that makes or grows a table.
pub fn builds(code: &Code, routine: &Routine, field: Field) -> bool {
    let is_allocator = |it: &(Constant, u32)| matches!(it.0, Constant::Function(symbol) if code.symbols[symbol].name.ends_with("alloc"));
    let mut instructions = routine.blocks.iter().flat_map(|block| &block.instructions);
    field != NO_FIELD
        && routine.constants.iter().any(is_allocator)
        && instructions.any(|it| it.field == field && matches!(it.kind, Kind::Store(_)))
}

impl Entries {
    /// Only those that lead to a recursion, or to a loop without a number, in a wanted function.
    pub fn new(code: &Code, numbers: &Numbers, is_wanted: &dyn Fn(usize) -> bool) -> Entries {
        let (members, routines) = (groups(code), &code.routines);
        let (mut groups, mut is_worth) = (vec![0; routines.len()], vec![false; members.len()]);
        for (index, group) in members.iter().enumerate() {
            group.iter().for_each(|&id| groups[id] = index);
            is_worth[index] = group.iter().any(|&id| {
                let loops = routines[id].cycles.iter().zip(&numbers.functions[id].loops);
                let is_open = loops.into_iter().any(|(cycle, number)| cycle.has_exit && number.rounds.is_none());
                let is_recursive = group.len() > 1 || routines[id].named.contains(&id);
                (is_wanted(id) && (is_open || is_recursive))
                    || routines[id].named.iter().any(|&it| is_worth[groups[it]])
            });
        }
        let (mut owners, mut all, mut writers) = (vec![Owner::None; members.len()], Vec::new(), FxHashMap::default());
        for (index, group) in members.iter().enumerate().rev() {
            if group.iter().any(|&id| routines[id].is_address_taken) && owners[index] == Owner::None {
                owners[index] = Owner::Many;
            } else if owners[index] == Owner::None {
                owners[index] = Owner::One(index);
                all.extend(group.iter().filter(|&&id| is_worth[index] && !routines[id].is_static));
            }
            for routine in group.iter().map(|&id| &routines[id]) {
                routine.named.iter().for_each(|&it| owners[groups[it]] = owners[groups[it]].and(owners[index]));
                let instructions = routine.blocks.iter().flat_map(|block| &block.instructions);
                for store in instructions.filter(|it| matches!(it.kind, Kind::Store(_))) {
                    let writer = writers.entry(store.field).or_insert(Owner::None);
                    *writer = owners[index].and(*writer);
                }
            }
        }
        all.sort_by_key(|&id: &usize| &routines[id].name);
        let has_several = writers.values().copied().fold(Owner::None, Owner::and) == Owner::Many;
        Entries { all, groups, writers, has_several }
    }

    /// Whether code that runs apart from an entry may write a member. One that the code does not name may be any.
    pub fn is_kept(&self, entry: usize, field: Field) -> bool {
        let is_other = |owner: &Owner| *owner != Owner::One(self.groups[entry]);
        match field {
            NO_FIELD => self.has_several || self.writers.values().any(is_other),
            _ => self.writers.get(&field).is_some_and(is_other),
        }
    }
}
