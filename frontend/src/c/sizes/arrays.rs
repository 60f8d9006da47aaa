//! Totals over the elements of an array: how many have been marked, and how much has been counted into them.

use crate::c::ir::ghost::Ghost;
use crate::c::ir::paths::{Dominators, Test, between, start_of, step_of, unextended};
use crate::c::ir::ssa::Editor;
use crate::c::ir::{Access, Body, Comparison, Op, Sign, Type, Unknown, Value, flow, wording};
use crate::c::memory::{Address, Context, Writes};

pub fn add_totals(body: &mut Body, context: &Context<'_>) {
    let mut editor = Editor::new(body);
    let (mut dominators, mut arrays) = (None, Vec::new());
    for store in editor.in_order() {
        let body = &*editor.body;
        let Op::Store(access) = body[store].op else { continue };
        let address = Address::of(body, body[store].args[0]);
        let is_repeated = editor.flow.innermost[editor.after(store).block].is_some();
        if !is_repeated || address.terms.is_empty() || !matches!(access.content.ty(), Type::Int(_)) {
            continue;
        } else if is_mark(body, store) {
            let dominators = dominators.get_or_insert_with(|| Dominators::new(body));
            count_marks(&mut editor, dominators, store, access, context);
        } else if !arrays.contains(&address.base) {
            arrays.push(address.base);
            count_increments(&mut editor, address.base, access);
        }
    }
    editor.finish();
}

fn is_mark(body: &Body, store: Value) -> bool {
    matches!(body[store].op, Op::Store(_)) && body.as_constant(body[store].args[1]).is_some_and(|it| !it.is_zero())
}

/// A store that marks only elements which are 0 runs at most once for each, as long as nothing else writes to them.
fn count_marks(
    editor: &mut Editor<'_>,
    dominators: &Dominators,
    store: Value,
    access: Access,
    context: &Context<'_>,
) -> Option<()> {
    let (body, flow, block) = (&*editor.body, &editor.flow, editor.after(store).block);
    let (address, bytes) = (Address::of(body, body[store].args[0]), access.content.bytes()?.max(1));
    let tests = dominators.tests(body, flow, None, block);
    tests.iter().filter_map(|test| test.of_zero(body).filter(|it| it.1)).find(|test| {
        let read = unextended(body, test.0);
        matches!(body[read].op, Op::Load(own) if own.content == access.content)
            && Address::of(body, body[read].args[0]) == address
            && !between(body, flow, read, store).contains(&store)
    })?;
    let cycle = flow.around(block).last().filter(|&cycle| dominators.is_natural(flow, cycle))?;
    let is_fixed = |value: Value| !flow.contains(cycle, editor.after(value).block);
    let is_aligned =
        |it: &Address| it.terms.iter().map(|term| term.2).chain([it.constant]).all(|step| step % bytes == 0);
    let keeps_marks = |writer: Value| {
        let target = || Address::of(body, body[writer].args[0]);
        let is_alike = matches!(body[writer].op, Op::Store(own) if own.content == access.content);
        is_fixed(writer)
            || (is_alike && is_mark(body, writer) && target().base == address.base && is_aligned(&target()))
    };
    let writes = Writes::new(body, editor.in_order(), context);
    (is_fixed(address.base) && is_aligned(&address) && writes.to_object(address.base, access).all(keeps_marks))
        .then_some(())?;

    let range = if let [(index, ..)] = address.terms[..] { counted_range(body, index, &tests) } else { None };
    let (range, name) = (range.filter(|range| is_fixed(range.1)), wording::text(body, address.base));
    let size = match body[address.base].op {
        Op::Global(index) => context.environment.globals[index].bytes,
        Op::Allocate { bytes, .. } => bytes,
        _ => None,
    };
    let head = flow.cycles[cycle].head;
    let entries =
        Vec::from_iter(flow.predecessors[head].iter().copied().filter(|&from| !flow.is_back_edge(from, head)));
    let name = format!("the unmarked elements of {name}");
    let mut unmarked = Ghost::new(&name, editor.number(0));
    for at in entries.into_iter().map(|from| editor.end_of(from)).collect::<Vec<_>>() {
        let count = match (range, size) {
            (Some((least, limit, sign)), _) => {
                let limit = editor.push(at, Op::Extend(Some(sign)), &[limit], Type::Number);
                editor.sum(at, -least, &[(1, limit)])
            }
            (None, Some(size)) => editor.number(size / bytes),
            (None, None) => editor.up_to(at, Unknown::new(&name, "the size of an array", false), None),
        };
        unmarked.assign(editor, at, count);
    }
    let at = editor.after(store);
    let left = unmarked.add(editor, at, -1);
    editor.require(at, left);
    unmarked.finish(editor);
    Some(())
}

/// The least value of an index, and the limit that it is below with the sign of the comparison.
fn counted_range(body: &Body, index: Value, tests: &[Test]) -> Option<(i64, Value, Sign)> {
    tests.iter().filter(|test| test.holds && body.original(test.sides[0]) == index).find_map(|test| {
        let Comparison::Less(sign) = test.comparison else { return None };
        let rises = |next: Value| {
            !body[body.original(next)].op.wraps() && matches!(step_of(body, next), Some((from, 0..)) if from == index)
        };
        let starts =
            body[index].args.iter().filter(|&&next| !rises(next)).map(|&start| body.as_constant(start)?.to_i64());
        let least = match sign {
            Sign::Unsigned => 0,
            Sign::Signed if matches!(body[index].op, Op::Phi(_)) => starts.min()?.filter(|&least| least > i64::MIN)?,
            Sign::Signed => return None,
        };
        Some((least, test.sides[1], sign))
    })
}

/// No element of a local array that starts at 0 and only counts exceeds the sum of all increments.
fn count_increments(editor: &mut Editor<'_>, array: Value, access: Access) -> Option<()> {
    let (body, bytes) = (&*editor.body, access.content.bytes()?.max(1));
    let Op::Allocate { bytes: size, zeroed, .. } = body[array].op else { return None };
    let is_own = |pointer: Value| start_of(body, pointer) == array;
    let users =
        Vec::from_iter(editor.in_order().into_iter().filter(|&user| body[user].args.iter().any(|&arg| is_own(arg))));
    let is_element = |user: Value, own: Access| {
        let address = Address::of(body, body[user].args[0]);
        let mut steps = address.terms.iter().map(|term| term.2).chain([address.constant]);
        own.content == access.content && address.base == array && steps.all(|step| step % bytes == 0)
    };
    let (mut signs, mut changes) = (Vec::new(), vec![(array, if zeroed { Change::Clear } else { Change::Forget })]);
    for &user in &users {
        changes.push((
            user,
            match body[user].op {
                Op::Copy | Op::Offset { .. } | Op::Compare(_) | Op::ExactIf(_) | Op::Named(..) => continue,
                Op::Declare => Change::Forget,
                Op::Overwrite { bytes: bytes @ Some(_), zero: true }
                    if bytes == size && Address::of(body, body[user].args[0]) == Address::at(array) =>
                {
                    Change::Clear
                }
                Op::Load(own) if is_element(user, own) => Change::Read,
                Op::Store(own) if is_element(user, own) => {
                    let (read, by) = step_of(body, body[user].args[1])?;
                    let wraps = body[body.original(body[user].args[1])].op.wraps();
                    let is_fresh = || {
                        between(body, &editor.flow, read, user).iter().all(|&it| {
                            it != array
                                && !(users.contains(&it) && matches!(body[it].op, Op::Declare | Op::Overwrite { .. }))
                        })
                    };
                    (matches!(body[read].op, Op::Load(_)) && users.contains(&read) && (by > 0 || !wraps) && is_fresh())
                        .then_some(())?;
                    signs.push(if wraps { Sign::Unsigned } else { Sign::Signed });
                    Change::Add(by.max(0))
                }
                _ => return None,
            },
        ));
    }
    let deciding = flow::deciding_exits(body, &editor.flow);
    let matters = changes.iter().any(|(user, change)| matches!(change, Change::Read) && deciding[user.index()]);
    let sign = *signs.first().filter(|&first| matters && signs.iter().all(|sign| sign == first))?;
    let name = format!("the total of {}", wording::text(body, array));
    let mut total = Ghost::new(&name, editor.number(0));
    for (user, change) in changes {
        let at = editor.after(user);
        let value = match change {
            Change::Clear => editor.number(0),
            Change::Forget => editor.up_to(at, Unknown::new(&name, "an uninitialised array", false), None),
            Change::Add(by) => {
                total.add(editor, at, by);
                continue;
            }
            Change::Read => {
                let (element, most) =
                    (editor.push(at, Op::Extend(Some(sign)), &[user], Type::Number), total.read(editor, at));
                let slack = editor.sum(at, 0, &[(1, most), (-1, element)]);
                editor.require(at, slack);
                continue;
            }
        };
        total.assign(editor, at, value);
    }
    total.finish(editor);
    Some(())
}

enum Change {
    Clear,
    Forget,
    Add(i64),
    Read,
}
