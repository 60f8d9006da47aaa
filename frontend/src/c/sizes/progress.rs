//! Offers the assumptions under which a counter moves towards the end of its loop: `step >= 1`, `i <= n`.
//!
//! Each one speaks of a value that the source names at the place where it is used. None limits how long a loop runs, so
//! what the loop itself counts up or down is only assumed of at its start.

use std::collections::BTreeMap;

use crate::c::ir::ssa::{Editor, Point};
use crate::c::ir::{Arithmetic, Assumption, BlockId, Body, Comparison, Op, Topic, Type, Value, flow, wording};

/// Values are followed through no more operations than this.
const MAX_DEPTH: usize = 12;

pub fn add_assumptions(body: &mut Body) {
    let mut editor = Editor::new(body);
    let deciding = flow::deciding_exits(editor.body, &editor.flow);
    let mut members = vec![Vec::new(); editor.flow.cycles.len()];
    for value in editor.in_order().into_iter().filter(|value| deciding[value.index()]) {
        editor.flow.around(editor.after(value).block).for_each(|cycle| members[cycle].push(value));
    }
    let mut offers = BTreeMap::new();
    for (cycle, members) in members.iter().enumerate() {
        let mut directions = BTreeMap::new();
        let head = editor.flow.cycles[cycle].head;
        let is_counter =
            |value: &&Value| editor.after(**value).block == head && matches!(editor.body[**value].op, Op::Phi(_));
        for &counter in members.iter().filter(is_counter) {
            let steps = steps(&editor, cycle, counter, members);
            let moves: Vec<i32> =
                steps.iter().map(|&(step, own)| offer_step(&editor, cycle, step, own, &mut offers)).collect();
            let is_uniform = moves.iter().all(|&direction| direction != 0 && direction == moves[0]);
            directions.extend(moves.first().filter(|_| is_uniform).map(|&direction| (counter, direction)));
        }
        for &test in members.iter().filter(|&&value| editor.flow.innermost[editor.after(value).block] == Some(cycle)) {
            let node = &editor.body[test];
            let (Op::Compare(Comparison::Equal | Comparison::Different), &[left, right]) = (&node.op, &node.args[..])
            else {
                continue;
            };
            let [lower, upper] = match [left, right].map(|side| drift(editor.body, side, members, &directions, 0)) {
                [Some(own), Some(other)] if own > other => [left, right],
                [Some(own), Some(other)] if own < other => [right, left],
                _ => continue,
            };
            let [low, high] = [lower, upper].map(|side| wording::term_text(editor.body, side));
            let claim = if editor.body.as_constant(lower).is_some() {
                format!("{high} >= {low}")
            } else {
                format!("{low} <= {high}")
            };
            let assumption = Topic::Progress.saying(claim).at(node.position.line);
            offers.insert((editor.after(test).previous(), upper), Offer { less: Some(lower), least: 0, assumption });
        }
    }
    for ((at, value), Offer { less, least, assumption }) in offers {
        let sides = [value].into_iter().chain(less);
        let numbers: Vec<Value> = sides.map(|side| editor.push(at, Op::Extend(None), &[side], Type::Number)).collect();
        let slack = editor.push(at, Op::Linear(-least, [1, -1][..numbers.len()].to_vec()), &numbers, Type::Number);
        editor.push(at, Op::Suppose(assumption), &[slack], Type::Other);
    }
    editor.finish();
}

/// That a value, less another one, is at least a constant.
struct Offer {
    less: Option<Value>,
    least: i64,
    assumption: Assumption,
}

/// By the place and the value.
type Offers = BTreeMap<(Point, Value), Offer>;

fn unconverted(body: &Body, mut value: Value) -> Value {
    while matches!(body[value].op, Op::Copy | Op::Extend(_) | Op::Truncate) {
        value = body[value].args[0];
    }
    value
}

/// Whether plain arithmetic leads to a value from one that the loop with this head changes.
fn follows_counter(editor: &Editor<'_>, head: BlockId, value: Value, depth: usize) -> bool {
    let value = unconverted(editor.body, value);
    let node = &editor.body[value];
    let follows = |&arg: &Value| depth < MAX_DEPTH / 2 && follows_counter(editor, head, arg, depth + 1);
    match node.op {
        Op::Phi(_) if editor.after(value).block == head => {
            // What each round reads anew is no counter.
            let is_read = |&arg: &Value| {
                matches!(
                    editor.body[unconverted(editor.body, arg)].op,
                    Op::Unknown(_) | Op::Unchanged { .. } | Op::Result(_)
                )
            };
            let latches = editor.flow.predecessors[head].iter().filter(|&&from| editor.flow.is_back_edge(from, head));
            !latches.filter_map(|&latch| node.incoming(latch)).all(|arg| is_read(&arg))
        }
        Op::Arithmetic { .. } | Op::Linear(..) | Op::Divide { remainder: false, .. } | Op::ShiftRight(_) => {
            node.args.iter().any(follows)
        }
        _ => false,
    }
}

/// The operations on the way from a counter to its next value, each with the index of the operand that carries it.
fn steps(editor: &Editor<'_>, cycle: usize, counter: Value, members: &[Value]) -> Vec<(Value, usize)> {
    let body = &*editor.body;
    // `members` are in the order of dominance, so one pass finds all that are computed from the counter.
    let mut carriers = BTreeMap::from([(counter, 0)]);
    for &value in members.iter().filter(|&&value| value != counter) {
        let carrier = body[value].args.iter().position(|arg| carriers.contains_key(arg));
        // What `write(fd, p, end - p)` returns is a step of `p`, and no later value of it.
        let carries = !matches!(body[value].op, Op::Compare(_) | Op::Unknown(_));
        carriers.extend(carrier.filter(|_| carries).map(|index| (value, index)));
    }
    carriers.remove(&counter);
    let latches = &editor.flow.cycles[cycle].latches;
    let mut pending: Vec<Value> = latches.iter().filter_map(|&latch| body[counter].incoming(latch)).collect();
    let mut steps = Vec::new();
    while let Some(value) = pending.pop() {
        let Some(own) = carriers.remove(&value) else { continue };
        match body[value].op {
            Op::Copy | Op::Phi(_) | Op::Select | Op::Extend(_) | Op::Truncate | Op::Unchanged { .. } => {
                pending.extend(&body[value].args)
            }
            _ => {
                steps.push((value, own));
                pending.push(body[value].args[own]);
            }
        }
    }
    steps
}

/// Offers what makes a step move its counter, and returns the direction in which it then moves, or 0.
fn offer_step(editor: &Editor<'_>, cycle: usize, step: Value, own: usize, offers: &mut Offers) -> i32 {
    let (body, head) = (&*editor.body, editor.flow.cycles[cycle].head);
    let args = &body[step].args;
    let mut offer = |value: Value, least: i64| {
        if let Some(constant) = body.as_constant(value) {
            return constant.signum();
        }
        let (claim, source) = (
            Topic::Progress.saying(format!("{} >= {least}", wording::number_text(body, value))),
            unconverted(body, value),
        );
        let mut add = |at, value, assumption| offers.insert((at, value), Offer { less: None, least, assumption });
        if !follows_counter(editor, head, value, 0) {
            let line = if wording::is_as_at_entry(body, value) { 0 } else { body[step].position.line };
            add(editor.after(step).previous(), value, claim.at(line));
        } else if editor.after(source).block == head {
            let claim = Topic::Progress.saying(format!("{} >= {least} before the loop", wording::text(body, value)));
            for &from in editor.flow.predecessors[head].iter().filter(|&&from| !editor.flow.is_back_edge(from, head)) {
                let Some(first) = body[source].incoming(from) else { continue };
                add(editor.end_of(from), first, claim.clone().at(body.blocks[head].position.line));
            }
        }
        1
    };
    match (&body[step].op, own) {
        (Op::Arithmetic { kind: Arithmetic::Add, .. }, _) => offer(args[1 - own], 1),
        (Op::Arithmetic { kind: Arithmetic::Subtract, .. }, 0) => -offer(args[1], 1),
        (Op::Arithmetic { kind: Arithmetic::Multiply, .. }, _) => offer(args[own], 1) * offer(args[1 - own], 2),
        (Op::Arithmetic { kind: Arithmetic::ShiftLeft, .. }, 0) => offer(args[0], 1) * offer(args[1], 1),
        (Op::Divide { remainder: false, .. }, 0) => -offer(args[1], 2),
        (Op::ShiftRight(_), 0) => -offer(args[1], 1),
        (Op::Linear(constant, _), _) if args.len() == 1 => constant.signum() as i32,
        (Op::Linear(0, factors), _) if args.len() == 2 => offer(args[1 - own], 1) * factors[1 - own].signum() as i32,
        _ => 0,
    }
}

/// The direction in which a value moves from one round to the next, with 0 for staying.
fn drift(body: &Body, value: Value, members: &[Value], directions: &BTreeMap<Value, i32>, depth: usize) -> Option<i32> {
    if !members.contains(&value) {
        return Some(0);
    }
    let node = &body[value];
    let factors: &[i64] = match &node.op {
        _ if depth > MAX_DEPTH => return None,
        Op::Phi(_) => return directions.get(&value).copied(),
        Op::Copy | Op::Extend(_) | Op::Truncate | Op::Fit(_) | Op::Unchanged { .. } => &[1],
        Op::Arithmetic { kind: Arithmetic::Add, .. } => &[1, 1],
        Op::Arithmetic { kind: Arithmetic::Subtract, .. } => &[1, -1],
        Op::Linear(_, factors) => factors,
        _ => return None,
    };
    node.args.iter().zip(factors).try_fold(0, |sum, (&arg, factor)| {
        let part = drift(body, arg, members, directions, depth + 1)? * factor.signum() as i32;
        (sum * part >= 0).then_some((sum + part).signum())
    })
}
