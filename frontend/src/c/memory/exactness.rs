//! What a run must meet before it proves non-termination or a lower bound: its accesses are valid, and the values of its
//! inputs can exist together. Upper bounds and proofs of termination ignore all of it.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Address, origins};
use crate::c::ir::flow::{self, Flow};
use crate::c::ir::paths::start_of;
use crate::c::ir::ssa::Editor;
use crate::c::ir::{
    Base, Body, Builder, Cell, Content, Demand, ENTRY, Environment, Input, Module, Op, Transfer, Type, Unknown, Value,
    wording,
};
use crate::c::library;

/// What a function does with the pointers that it is given.
#[derive(Clone, Default)]
struct Habits {
    /// The parameters that it may read or write through.
    followed: BTreeSet<usize>,
    reads_volatile: bool,
    /// The globals that it may write.
    written: BTreeSet<usize>,
}

/// The locals that these pointers may point into.
fn locals_behind(body: &Body, mut pending: Vec<Value>) -> BTreeSet<Value> {
    let mut seen = BTreeSet::new();
    while let Some(pointer) = pending.pop() {
        let is_derived =
            matches!(body[pointer].op, Op::Copy | Op::Offset { .. } | Op::NullUnless | Op::Phi(_) | Op::Select);
        if body[pointer].ty == Type::Pointer && seen.insert(pointer) && is_derived {
            pending.extend(&body[pointer].args);
        }
    }
    seen.retain(|&pointer| matches!(body[pointer].op, Op::Allocate { on_stack: true, .. }));
    seen
}

/// Once a function is inlined, nothing else tells that its locals are gone while a caller may hold their addresses.
pub fn end_lifetimes(body: &mut Body) {
    let is_given_away = |store: &Value| {
        matches!(body[*store].op, Op::Store(access) if access.content.ty() == Type::Pointer)
            && !matches!(body[start_of(body, body[*store].args[0])].op, Op::Allocate { on_stack: true, .. })
    };
    let stored = body.placed().map(|it| it.1).filter(is_given_away).map(|store| body[store].args[1]);
    let stored = locals_behind(body, stored.collect());
    let returns = (0..body.blocks.len()).filter(|&block| matches!(body.blocks[block].end.transfer, Transfer::Return));
    let dangles = |block: usize| !locals_behind(body, body.blocks[block].end.args.clone()).is_empty();
    let returns = Vec::from_iter(returns.map(|block| (block, dangles(block))));
    if stored.is_empty() && !returns.iter().any(|it| it.1) {
        return;
    }
    let mut editor = Editor::new(body);
    let stored = Vec::from_iter(stored.into_iter().filter(|&local| editor.after(local).block == ENTRY));
    for (block, dangles) in returns {
        let at = editor.end_of(block);
        if dangles {
            editor.push(at, Op::ExactIf(Demand::Never), &[], Type::Other);
        }
        stored.iter().for_each(|&local| _ = editor.push(at, Op::Declare, &[local], Type::Other));
    }
    editor.finish();
}

/// Also turns the volatile loads into unknown values.
pub fn demand_valid_accesses(module: &mut Module) {
    let mut habits = vec![Habits::default(); module.functions.len()];
    for group in crate::c::ir::call_groups(&module.functions) {
        for id in group {
            habits[id] = add_demands(&mut module.functions[id], &habits, &module.environment);
        }
    }
}

fn add_demands(body: &mut Body, callees: &[Habits], environment: &Environment) -> Habits {
    let flow = Flow::new(body);
    let blocks = flow.order.iter().map(|&block| &body.blocks[block]);
    let nodes: Vec<Value> = blocks.flat_map(|block| block.head.iter().chain(&block.nodes)).copied().collect();
    let (origins, dominators) = (origins(body, &nodes), flow::dominators(body));
    let stores = nodes.iter().filter(|&&value| matches!(body[value].op, Op::Store(_) | Op::Overwrite { .. }));
    let stored: FxHashSet<Address> = stores.map(|&store| Address::of(body, body[store].args[0])).collect();
    let (mut habits, mut demanded) = (Habits::default(), FxHashSet::default());
    habits.written.extend(body.callees().flat_map(|callee| &callees[callee].written));
    let global = |address: &Address| if let Op::Global(index) = body[address.base].op { Some(index) } else { None };
    habits.written.extend(stored.iter().filter_map(global));
    let mut growing_cost = None;
    for &block in &flow.order {
        body.rewrite(block, |builder, value| {
            let node = builder.body[value].clone();
            let followed = match node.op {
                Op::Load(_) | Op::LoadVolatile(_) | Op::Store(_) | Op::Overwrite { .. } => node.args[..1].to_vec(),
                Op::ExactIf(Demand::NotZero) | Op::CopyMemory { .. } => node.args.clone(),
                Op::Call(callee) => callees[callee].followed.iter().map(|&index| node.args[index]).collect(),
                Op::Divide { .. } => node.args[1..].to_vec(),
                _ => Vec::new(),
            };
            for operand in followed {
                let origin = builder.body.original(origins[operand.index()]);
                match builder.body[origin].op {
                    Op::Constant(_) | Op::Global(_) | Op::Allocate { on_stack: true, .. } => continue,
                    Op::Input(index) if builder.body[origin].ty == Type::Pointer => _ = habits.followed.insert(index),
                    _ => {}
                }
                let mut before = std::iter::successors(Some(block), |&block| dominators[block]);
                if !before.any(|block| demanded.contains(&(block, origin))) {
                    builder.effect(Op::ExactIf(Demand::NotZero), &[origin]);
                }
                demanded.insert((block, origin));
            }
            if matches!(node.op, Op::Store(_) | Op::Overwrite { .. } | Op::CopyMemory { .. })
                && let Op::Global(index) = builder.body[origins[node.args[0].index()]].op
                && environment.globals[index].constant
            {
                builder.doubt();
            }
            match node.op {
                Op::ExactIf(Demand::NotZero) => {
                    // The library cannot pass over more and more bytes of an object whose size is fixed.
                    if growing_cost == Some(node.position) && is_of_fixed_size(builder.body, node.args[0], environment)
                    {
                        builder.doubt();
                    }
                    return true;
                }
                Op::Cost { exact: true } if node.args.iter().any(|&amount| is_count(builder.body, amount)) => {
                    growing_cost = Some(node.position)
                }
                Op::Store(access) if access.content == Content::StringLength => {
                    demand_inside(builder, node.args[0], access.content, environment);
                    demand_room(builder, node.args[0], node.args[1], environment);
                }
                Op::Load(access) | Op::Store(access) => {
                    demand_inside(builder, node.args[0], access.content, environment)
                }
                // What the program itself writes or has allocated is more likely a counter than a device.
                Op::LoadVolatile(access) => {
                    let origin = &builder.body[origins[node.args[0].index()]].op;
                    habits.reads_volatile |= !matches!(origin, Op::Global(_));
                    let exact = match *origin {
                        Op::Global(index) => !environment.globals[index].is_static && !habits.written.contains(&index),
                        Op::Input(_) | Op::Unknown(_) | Op::Extend(_) => {
                            !stored.contains(&Address::of(builder.body, node.args[0]))
                        }
                        _ => false,
                    };
                    // A place that moves may come to the end of its object.
                    let address = Address::of(builder.body, node.args[0]);
                    let exact = exact
                        && address.terms.is_empty()
                        && address.base == builder.body.original(origins[node.args[0].index()]);
                    demand_inside(builder, node.args[0], access.content, environment);
                    let label = wording::accessed(builder.body, &environment.types, node.args[0], access.content, None);
                    let read = &mut builder.body[value];
                    (read.op, read.args) =
                        (Unknown::new(&*label.name, "a volatile or atomic read", exact).into_op(), vec![]);
                    read.sign = label.ty.and_then(|ty| environment.types.sign(ty));
                }
                Op::Call(callee) if callees[callee].reads_volatile => {
                    habits.reads_volatile = true;
                    let is_own = |arg: &Value| {
                        !matches!(builder.body[origins[arg.index()]].op, Op::Input(_) | Op::Extend(_) | Op::Constant(_))
                            && builder.body[*arg].ty == Type::Pointer
                    };
                    if node.args.iter().any(is_own) {
                        builder.doubt();
                    }
                }
                _ => {}
            }
            builder.keep(value);
            true
        });
    }
    habits
}

/// Whether an amount varies with more than the lengths of strings, which have their own limits.
fn is_count(body: &Body, amount: Value) -> bool {
    match body[amount].op {
        Op::Extend(_) | Op::Copy | Op::Arithmetic { .. } => body[amount].args.iter().any(|&arg| is_count(body, arg)),
        Op::Load(access) => access.content != Content::StringLength,
        _ => body.as_constant(amount).is_none(),
    }
}

fn object_bytes(body: &Body, base: Value, environment: &Environment) -> Option<i64> {
    match body[base].op {
        Op::Global(index) => environment.globals[index].bytes,
        Op::Allocate { bytes, .. } => bytes,
        _ => None,
    }
}

/// The steps that lead to a pointer, from the last, each with the size of the array that it selects an element of.
fn subscripts(body: &Body, pointer: Value) -> impl Iterator<Item = (Value, i64)> + '_ {
    let earlier = |&step: &Value| matches!(body[step].op, Op::Offset { .. }).then(|| body.original(body[step].args[0]));
    std::iter::successors(Some(body.original(pointer)), earlier).filter_map(|step| match body[step].op {
        Op::Offset { array: Some(bytes), .. } if bytes < i64::MAX => Some((step, bytes)),
        _ => None,
    })
}

fn is_of_fixed_size(body: &Body, pointer: Value, environment: &Environment) -> bool {
    subscripts(body, pointer).next().is_some()
        || object_bytes(body, Address::of(body, pointer).base, environment).is_some()
}

/// A string that is copied fits, with its NUL, into an array whose size is known.
fn demand_room(builder: &mut Builder<'_>, pointer: Value, length: Value, environment: &Environment) {
    let (body, start) = (&*builder.body, Address::of(builder.body, pointer));
    let rest = object_bytes(body, start.base, environment).filter(|_| start.terms.is_empty());
    let sizes = subscripts(body, pointer).map(|it| it.1).chain(rest.map(|size| size.saturating_sub(start.constant)));
    if let Some(size) = sizes.min() {
        builder.effect(Op::ExactIf(Demand::Within { factors: vec![1], least: 0, most: size - 1 }), &[length]);
    }
}

/// An index stays within an object, and a subscript within an array, whose size is known.
fn demand_inside(builder: &mut Builder<'_>, pointer: Value, content: Content, environment: &Environment) {
    let body = &*builder.body;
    let whole = Address::of(body, pointer);
    let size = object_bytes(body, whole.base, environment);
    let parts = subscripts(body, pointer).filter_map(|(step, bytes)| {
        let (mut inner, start) = (Address::of(body, step), Address::of(body, body[step].args[0]));
        inner.terms.retain(|term| !start.terms.contains(term));
        inner.constant -= start.constant;
        (size != Some(bytes)).then_some((inner, bytes - 1))
    });
    let last = size.and_then(|size| size.checked_sub(content.bytes()?));
    let parts = Vec::from_iter(parts.chain(last.map(|last| (whole.clone(), last))));
    if whole.terms.is_empty() && last.is_some_and(|last| !(0..=last).contains(&whole.constant)) {
        builder.doubt();
    }
    for (Address { constant, terms, .. }, last) in parts {
        if let Some(most) = last.checked_sub(constant).filter(|_| !terms.is_empty()) {
            let (indices, factors): (Vec<Value>, _) = terms.iter().map(|term| (term.0, term.2)).unzip();
            builder.effect(Op::ExactIf(Demand::Within { factors, least: -constant, most }), &indices);
        }
    }
}

/// Says which values each input can have on its own. `is_first` is for a `main` that starts the run.
pub fn limit_inputs(body: &mut Body, is_first: bool, environment: &Environment) {
    let (is_main, types) = (body.name == "main", &environment.types);
    let largest_object = i64::MAX >> (64 - environment.pointer_bits.clamp(2, 64));
    let is_free = |input: Input| match input {
        Input::Cell(Cell { base: Base::Global(index), .. }) => {
            !library::is_reserved(&environment.globals[index].symbol)
        }
        _ => false,
    };
    let element = |index: usize| types.element_bytes(body[body.inputs[index].1].label.as_ref()?.ty?, false);
    let range = |&(input, value): &(Input, Value)| {
        let ty = body[value].label.as_ref().and_then(|label| label.ty);
        let (least, most) = match input {
            Input::Parameter { .. } => return None,
            // The arguments, the library and the earlier calls of `main` decide these.
            _ if is_main && !(is_first && is_free(input)) => (1, 0),
            Input::Cell(cell) if cell.access.content == Content::StringLength => {
                let holder = match cell.base {
                    Base::Input(index) => body.inputs[index].1,
                    Base::Global(index) => body
                        .placed()
                        .map(|it| it.1)
                        .find(|&it| matches!(body[it].op, Op::Global(own) if own == index))?,
                };
                (0, wording::string_at(body, types, holder).1.unwrap_or(largest_object) - 1)
            }
            // Pointers are aligned.
            Input::Distance { from, to, unit } if element(from).min(element(to)) > Some(unit) => (0, 0),
            Input::Distance { unit, .. } => (-largest_object / unit, largest_object / unit),
            _ if ty.is_some_and(|ty| types.is_boolean(ty)) => (0, 1),
            _ => return None,
        };
        Some((value, least, most))
    };
    body.possible_inputs = body.inputs.iter().filter_map(range).collect();
}

/// Says which values the used inputs can have together. It runs before the others are removed.
pub fn relate_inputs(body: &mut Body, is_used: &[bool]) {
    // A pointer matters if something behind it does.
    let mut matters = is_used.to_vec();
    for (index, input) in body.inputs.iter().enumerate().rev() {
        let pointers = match input.0 {
            Input::Cell(Cell { base: Base::Input(pointer), .. }) | Input::NonNull(pointer) => [pointer; 2],
            Input::Distance { from, to, .. } => [from, to],
            _ => continue,
        };
        pointers.into_iter().for_each(|pointer| matters[pointer] |= matters[index]);
    }
    let inputs = || body.inputs.iter().zip(&matters).filter(|it| *it.1).map(|it| *it.0);
    let cells: Vec<Cell> =
        inputs().filter_map(|it| if let Input::Cell(cell) = it.0 { Some(cell) } else { None }).collect();
    let ends =
        inputs().filter_map(|it| if let Input::Distance { from, to, .. } = it.0 { Some([from, to]) } else { None });
    let ends: BTreeSet<usize> = ends.flatten().collect();

    let end = |cell: &Cell| cell.offset.saturating_add(cell.access.content.bytes().unwrap_or(i64::MAX));
    let overlap =
        |one: &Cell, other: &Cell| one.base == other.base && one.offset < end(other) && other.offset < end(one);
    let has_overlap =
        cells.iter().enumerate().any(|(index, cell)| cells[..index].iter().any(|other| overlap(cell, other)));
    // Pointers with a distance between them are in one object, so the cells behind two of them may be the same.
    let followed = ends.iter().filter(|&&end| cells.iter().any(|cell| cell.base == Base::Input(end)));
    let is_dependent = has_overlap || followed.count() > 1;

    let mut limits = Vec::new();
    for (&(input, value), _) in body.inputs.iter().zip(is_used).filter(|it| *it.1) {
        match input {
            _ if is_dependent => limits.push((value, 1, 0)),
            Input::NonNull(pointer) if ends.contains(&pointer) => limits.push((value, 1, 1)),
            _ => limits.extend(body.possible_inputs.iter().filter(|limit| limit.0 == value)),
        }
    }
    body.possible_inputs = limits;
}
