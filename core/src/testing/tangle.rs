//! Random programs without structure: a few locations, and overlapping rules between them that mostly use up a test.
//!
//! They have what `generator` lacks: loops with several back edges, some of which run once or never, and cycles that
//! are entered in the middle.

use fastrand::Rng;

use crate::arithmetic::{Atom, Poly, Var};
use crate::program::{Function, Position, Rule, Update};

const VARIABLES: usize = 3;

pub(super) fn tangle(random: &mut Rng) -> Function {
    let mut function = Function::new("f0");
    (0..VARIABLES).for_each(|index| _ = function.add_input(format!("x{index}")));
    function.add_temporary("u0", None);
    let start = function.add_location("start");
    let heads: Vec<_> = (0..random.usize(1..=3)).map(|index| function.add_location(format!("l{index}"))).collect();
    let loops: Vec<_> = heads.iter().map(|head| function.add_loop(Position::default(), *head, None)).collect();
    for entry in 0..random.usize(1..=2) {
        let update = (0..random.usize(..3)).map(|_| (variable(random), term(random))).collect();
        let target = heads[if entry == 0 { 0 } else { random.usize(..heads.len()) }];
        function.rules.push(Rule::new(start, Vec::new(), target, update));
    }
    for index in 0..heads.len() + random.usize(1..=3) {
        let from = if index < heads.len() { index } else { random.usize(..heads.len()) };
        let to = if random.bool() { from } else { random.usize(..heads.len()) };
        let (guard, update) = step(random);
        let rule = Rule::new(heads[from], guard, heads[to], update);
        function.rules.push(Rule { back_edge: (to <= from).then_some(loops[to]), ..rule });
    }
    function
}

fn variable(random: &mut Rng) -> Var {
    Var::state(random.usize(..VARIABLES))
}

fn term(random: &mut Rng) -> Poly {
    let constant = random.i32(-1..=4);
    if random.bool() { Poly::constant(constant) } else { Poly::var(variable(random)).plus(constant / 2) }
}

fn step(random: &mut Rng) -> (Vec<Atom>, Update) {
    let (moved, limit) = (variable(random), term(random));
    let (value, stride) = (Poly::var(moved), random.i32(1..=2));
    let (mut guard, next) = match random.u8(..8) {
        0..=2 => (vec![Atom::greater(&value, &limit)], value.plus(-stride)),
        3 | 4 => (vec![Atom::greater(&limit, &value)], value.plus(stride)),
        5 => (Atom::equal(&value, &limit).to_vec(), term(random)),
        6 => (vec![Atom::greater(&value, &limit)], limit),
        _ => {
            let chosen = Poly::var(Var::temporary(0));
            (vec![Atom::greater(&value, &chosen), Atom::at_least(&chosen, &limit)], chosen)
        }
    };
    let mut update = Update::new();
    if random.bool() {
        guard.push(Atom::at_least(&term(random), &Poly::var(variable(random))));
    }
    if random.u8(..3) == 0 {
        let other = variable(random);
        update.insert(other, if random.bool() { term(random) } else { Poly::var(other) + term(random) });
    }
    update.insert(moved, next);
    (guard, update)
}
