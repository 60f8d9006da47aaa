//! The order of the passes. They remove, one after the other, what a transition system lacks.

use std::collections::BTreeSet;
use std::sync::Arc;

use loopbound_core::{Function, FunctionId, Position, Program};

use super::{Definition, Linked, Unit, reallocations};
use crate::c::execution::{self, Executable, Numbers};
use crate::c::ir::ssa::Editor;
use crate::c::ir::{Body, Module, Op, Sign, Type, Value, call_groups, inline, is_recursive, locals, scopes};
use crate::c::lower::landmarks::{self, Landmarks};
use crate::c::memory::interface::{self, Interface};
use crate::c::memory::{self, exactness};
use crate::c::sizes::{arrays, bits, built, chains, ends, floats, lists, pointers, progress, results, rounds, streams};
use crate::c::{calls, lower, walks};
use crate::{Error, Format, LoadOptions, Loaded};

/// Recursive functions learn each other's inputs in this many rounds. Inputs found later are arbitrary in their calls.
const RECURSION_ROUNDS: usize = 3;
/// A call through a pointer that may hold more functions than this stays one.
const MOST_TARGETS: usize = 16;

/// For a witness the rules stay close to the source, and each function has landmarks.
pub(super) fn translate(
    mut module: Module,
    units: &[Unit],
    is_for_witness: bool,
    options: &LoadOptions,
) -> Result<(Linked, Vec<Landmarks>), Error> {
    if is_for_witness {
        scopes::name_values(&mut module);
    }
    for body in &mut module.functions {
        options.check_time()?;
        locals::promote(body, &module.environment.types);
    }
    let executable = (!options.unbounded && !is_for_witness).then(|| Arc::new(Executable::new(&module, options)));
    if let Some(executable) = executable.as_ref().filter(|_| !module.is_for_lint) {
        for (id, (body, numbers)) in module.functions.iter_mut().zip(&executable.context.functions).enumerate() {
            // A static function is run only as its callers call it, and `main` only from the start.
            let is_general = !(numbers.is_static || (body.name == "main" && executable.is_called(id)));
            rounds::cap(body, is_general.then_some(numbers), &module.environment.globals);
            floats::bound_conversions(body);
        }
    }
    module.functions.iter_mut().for_each(execution::forget_primitives);
    let indirect = Vec::from_iter(module.functions.iter().map(calls_through_pointers));
    let by_callers = executable.as_ref().and_then(|executable| name_targets(&mut module, &executable.context));
    let mut definitions = Vec::new();
    for (body, indirect) in module.functions.iter_mut().zip(indirect) {
        definitions.push(Definition::of(body, &module.environment, &indirect));
        body.file = body.file.take().or_else(|| units[body.unit].name.clone());
    }
    let as_written = module.is_for_lint.then(|| module.functions.clone());
    let mut unknown = calls::resolve(&mut module, false);
    calls::allow_replacements(&mut module);
    module.functions.iter_mut().for_each(locals::name_pointers);
    if let (Some(mut functions), Some(executable)) = (as_written, &executable) {
        for body in &mut functions {
            locals::name_pointers(body);
            memory::name_accesses(&mut Editor::new(body), &module.environment);
        }
        reallocations::mark(&mut module.functions);
        let rare = Vec::from_iter(module.functions.iter().map(|body| &body.reallocations));
        let found = walks::footprints(&functions, &module.environment, &executable.context, &rare);
        definitions.iter_mut().zip(found).for_each(|(definition, found)| definition.footprints = found);
        empty_unnamed(&mut module, &definitions);
    }
    module.functions.iter_mut().for_each(exactness::end_lifetimes);
    inline::small_callees(&mut module, is_for_witness);
    // A copy may show which function a pointer holds.
    unknown.extend(calls::resolve(&mut module, true));
    remove_memory(&mut module, options)?;
    if is_for_witness {
        module.functions.iter_mut().for_each(scopes::skip_copies);
    }
    lower::remove_dead_code(&mut module.functions);
    streams::count_input(&mut module.functions);

    let (mut notes, needed) = (notes(&module, unknown), needed(&module.functions, &definitions));
    notes.extend(by_callers);
    let (mains, mut program) = (module.mains(), Program::default());
    program.entry = mains.first().filter(|_| mains.len() == 1).map(|&main| FunctionId::new(main));
    let signatures = lower::signatures(&module.functions, !mains.is_empty());
    let contained = is_for_witness.then(|| landmarks::self_contained(&module.functions));
    let (run_unseen, mut landmarks) = (run_unseen(&module, definitions.len()), Vec::new());
    for (id, mut body) in module.functions.into_iter().enumerate() {
        let (function, own) = if needed.contains(&id) {
            progress::add_assumptions(&mut body);
            lower::function(body, id, &signatures, contained.as_deref(), options)?
        } else {
            (Function::new(body.name), Landmarks::default())
        };
        landmarks.push(Landmarks { has_unseen_callers: run_unseen.contains(&function.name), ..own });
        program.functions.push(function);
    }
    let copies = program.functions.len() - definitions.len();
    let is_written = |id: &usize| needed.contains(id) && module.environment.functions[*id].alternatives.is_empty();
    let definitions = definitions.into_iter().enumerate().filter(|it| is_written(&it.0)).collect();
    let format = if units.iter().any(|unit| unit.compiled_here) { Format::C } else { Format::Llvm };
    Ok((Linked { loaded: Loaded { program, format, notes, executable, copies }, definitions }, landmarks))
}

/// The names of the functions that may be run by other means than a call of their own rules.
fn run_unseen(module: &Module, originals: usize) -> BTreeSet<String> {
    let symbols = &module.environment.functions;
    let hooks = module.constructors.iter().chain(&module.destructors).map(|&hook| &symbols[hook]);
    let taken = symbols.iter().filter(|symbol| symbol.is_address_taken).chain(hooks).map(|symbol| &symbol.name);
    taken.chain(module.functions[originals..].iter().map(|copy| &copy.name)).cloned().collect()
}

fn calls_through_pointers(body: &Body) -> Vec<Position> {
    let calls = body.placed().map(|it| &body[it.1]).filter(|node| matches!(node.op, Op::Invoke));
    calls
        .filter(|call| !matches!(body[body.original(call.args[0])].op, Op::Function(_)))
        .map(|it| it.position)
        .collect()
}

/// Makes the calls through pointers whose values are known direct. Returns a note if callers have supplied any.
fn name_targets(module: &mut Module, context: &Numbers) -> Option<String> {
    let mut judged = Vec::new();
    for (body, numbers) in module.functions.iter_mut().zip(&context.functions) {
        for (call, targets) in numbers.targets.iter().filter(|call| call.1.len() <= MOST_TARGETS) {
            calls::name_targets(body, Value(*call), targets);
            judged.extend(numbers.is_static.then(|| body.name.clone()));
        }
    }
    judged.dedup();
    let note = "static functions whose calls through pointers go only where their callers make them go";
    (!judged.is_empty()).then(|| format!("{note}: {}", judged.join(", ")))
}

/// A proof must know all code that may run unseen. A linter needs only what the wanted functions name.
fn empty_unnamed(module: &mut Module, definitions: &[Definition]) {
    let definition = |symbol: usize| module.environment.functions[symbol].definition;
    let wanted = (0..module.functions.len()).filter(|&id| module.functions[id].is_wanted);
    let mut pending = Vec::from_iter(wanted.chain(module.constructors.iter().filter_map(|&hook| definition(hook))));
    let mut is_named = vec![false; module.functions.len()];
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_named[id], true) {
            let nodes = module.functions[id].nodes.iter();
            pending.extend(nodes.filter_map(|node| if let Op::Function(it) = node.op { definition(it) } else { None }));
            pending.extend(definitions[id].named());
        }
    }
    for (body, _) in module.functions.iter_mut().zip(is_named).filter(|it| !it.1) {
        let whole = std::mem::take(body);
        (body.name, body.unit, body.file, body.position) = (whole.name, whole.unit, whole.file, whole.position);
        (body.blocks, body.results) = (vec![Default::default()], vec![(Type::Other, Sign::Signed)]);
    }
}

fn notes(module: &Module, unknown: BTreeSet<String>) -> Vec<String> {
    let is_stated =
        |name: &String| module.environment.functions.iter().any(|it| it.stated.is_some() && it.name == *name);
    let (stated, free): (Vec<_>, Vec<_>) = unknown.into_iter().partition(is_stated);
    let listed =
        [("no cost", free), ("the cost that the settings state", stated)].into_iter().filter(|it| !it.1.is_empty());
    let listed =
        listed.map(|(cost, names)| format!("unknown functions, taken to return at {cost}: {}", names.join(", ")));
    let lossy = "the IR is optimised, so it may have lost loops of the source, endless ones included";
    listed.chain(module.optimised.then(|| lossy.into())).collect()
}

/// The wanted functions and all that they call, copied or not.
fn needed(functions: &[Body], definitions: &[Definition]) -> BTreeSet<usize> {
    let (mut needed, mut pending) =
        (BTreeSet::new(), Vec::from_iter((0..functions.len()).filter(|&id| functions[id].is_wanted)));
    while let Some(id) = pending.pop() {
        if needed.insert(id) {
            pending.extend(functions[id].callees().chain(definitions.get(id).into_iter().flat_map(Definition::named)));
        }
    }
    needed
}

/// Leaves only integers.
fn remove_memory(module: &mut Module, options: &LoadOptions) -> Result<(), Error> {
    let first = Vec::from_iter(module.mains().into_iter().filter(|&main| calls::prepare_main(module, main)));
    calls::list_hidden_calls(module);
    let is_thorough = !module.is_for_lint;
    if is_thorough {
        built::bound_walks(module, &first);
    }
    exactness::demand_valid_accesses(module);
    // The demands speak of the pointers as the source has them, so these come later.
    if is_thorough {
        results::return_distances(&mut module.functions);
        module.functions.iter_mut().for_each(chains::bound_walks);
    }
    let groups = call_groups(&module.functions);
    let effects = &memory::effects(module, &groups);
    let (functions, environment) = (&mut module.functions, &module.environment);
    let mut interfaces: Vec<Interface> = functions.iter().map(Interface::parameters).collect();
    for group in &groups {
        let is_recursive = is_recursive(functions, group);
        let originals: Vec<Body> = group.iter().map(|&id| std::mem::take(&mut functions[id])).collect();
        for _ in 0..if is_recursive { RECURSION_ROUNDS } else { 1 } {
            for (&id, original) in group.iter().zip(&originals) {
                options.check_time()?;
                let mut body = original.clone();
                let context = memory::Context {
                    environment,
                    effects,
                    interfaces: &interfaces,
                    is_first: first.contains(&id),
                    is_recursive,
                    is_thorough,
                    real_nodes: body.nodes.len(),
                };
                let has_words = is_thorough && !options.unbounded;
                ends::join_spans(&mut body, &context);
                if has_words {
                    arrays::add_totals(&mut body, &context);
                }
                if context.is_first && is_thorough {
                    ends::end_arguments(&mut body, i64::from(environment.pointer_bits / 8));
                }
                let accesses = is_thorough.then(|| memory::walkers::Accesses::of(&body));
                interface::connect(&mut body, id, &interfaces, environment);
                let read_from = memory::promote(&mut body, &context);
                accesses.into_iter().for_each(|accesses| accesses.demand_an_end(&mut body));
                let links = lists::bound_walks(&mut body, id, read_from, &context);
                pointers::eliminate(&mut body, &links, environment);
                if has_words {
                    bits::simplify(&mut body);
                }
                interfaces[id] = Interface::of(&body);
                functions[id] = body;
            }
        }
        for &id in group {
            functions[id].is_recursive = is_recursive;
            interface::pad_calls(&mut functions[id], &interfaces);
            exactness::limit_inputs(&mut functions[id], first.contains(&id), environment);
        }
    }
    Ok(())
}
