//! Structured statements, and their translation to rules.

use crate::arithmetic::{Atom, Bound, Poly, Var};
use crate::program::{Call, Function, LocationId, LoopId, Position, Rule, Successors, Update};

#[derive(Clone)]
pub(super) enum Statement {
    /// One rule. The run ends if the guard fails.
    Step { guard: Vec<Atom>, limits: Vec<Atom>, update: Update, cost: Option<Poly>, call: Option<Call> },
    /// Without a condition, either branch may run.
    If(Option<Atom>, Vec<Statement>, Vec<Statement>),
    /// With `may_leave`, the loop may also end while its condition holds.
    While { condition: Vec<Atom>, may_leave: bool, body: Vec<Statement> },
    /// While the condition holds, goes on once with each of the updates.
    Fork(Vec<Atom>, Vec<Update>),
}

pub(super) fn assign(update: impl IntoIterator<Item = (Var, Poly)>) -> Statement {
    guarded(Vec::new(), update)
}

pub(super) fn guarded(guard: Vec<Atom>, update: impl IntoIterator<Item = (Var, Poly)>) -> Statement {
    Statement::Step { guard, limits: Vec::new(), update: update.into_iter().collect(), cost: None, call: None }
}

pub(super) fn repeat(condition: impl IntoIterator<Item = Atom>, body: Vec<Statement>) -> Statement {
    Statement::While { condition: condition.into_iter().collect(), may_leave: false, body }
}

/// Adds the statements as the function's rules. With `like_c`, only back edges and calls cost.
pub(super) fn lower(function: &mut Function, body: &[Statement], like_c: bool, has_prelude: bool) {
    let mut lowering = Lowering { function, like_c, current_loop: None };
    let mut start = lowering.location();
    if has_prelude {
        start = lowering.statement(start, &assign([]));
    }
    let end = lowering.block(start, body);
    function.exit = Some(end);
}

struct Lowering<'a> {
    function: &'a mut Function,
    like_c: bool,
    current_loop: Option<LoopId>,
}

impl Lowering<'_> {
    fn location(&mut self) -> LocationId {
        self.function.add_location(format!("l{}", self.function.locations.len()))
    }

    fn rule(&mut self, from: LocationId, guard: Vec<Atom>, to: LocationId, update: Update) -> &mut Rule {
        let mut rule = Rule::new(from, guard, to, update);
        if self.like_c {
            rule.cost = Bound::ZERO;
        }
        self.function.rules.push(rule);
        self.function.rules.last_mut().expect("just added")
    }

    fn branch(&mut self, from: LocationId, guard: Vec<Atom>) -> LocationId {
        let to = self.location();
        self.rule(from, guard, to, Update::new());
        to
    }

    fn block(&mut self, from: LocationId, statements: &[Statement]) -> LocationId {
        statements.iter().fold(from, |at, statement| self.statement(at, statement))
    }

    /// Returns the location after the statement, which has no rules yet.
    fn statement(&mut self, from: LocationId, statement: &Statement) -> LocationId {
        let after = self.location();
        match statement {
            Statement::Step { guard, limits, update, cost, call } => {
                let rule = self.rule(from, guard.clone(), after, update.clone());
                (rule.limits, rule.call) = (limits.clone(), call.clone());
                if let Some(cost) = cost {
                    rule.cost = Bound::positive_part(cost);
                } else if call.is_some() {
                    rule.cost = Bound::one();
                }
            }
            Statement::If(condition, then, otherwise) => {
                for (guard, block) in [(condition.clone(), then), (condition.as_ref().map(Atom::negated), otherwise)] {
                    let start = self.branch(from, Vec::from_iter(guard));
                    let end = self.block(start, block);
                    self.rule(end, Vec::new(), after, Update::new());
                }
            }
            Statement::While { condition, may_leave, body } => {
                let id = self.function.add_loop(Position::default(), from, self.current_loop);
                let outer = self.current_loop.replace(id);
                let back = if let [Statement::Step { guard, update, cost: None, call: None, .. }] = &body[..] {
                    self.rule(from, [&condition[..], guard].concat(), from, update.clone())
                } else {
                    let start = self.branch(from, condition.clone());
                    let end = self.block(start, body);
                    self.rule(end, Vec::new(), from, Update::new())
                };
                (back.back_edge, back.cost) = (Some(id), Bound::one());
                self.current_loop = outer;
                self.leave(from, if *may_leave { &[] } else { condition }, after);
            }
            Statement::Fork(condition, updates) => {
                let id = self.function.add_loop(Position::default(), from, self.current_loop);
                let rule = self.rule(from, condition.clone(), from, Update::new());
                let target = |update: &Update| crate::program::Target { location: from, update: update.clone() };
                rule.successors = Successors::All(updates.iter().map(target).collect());
                (rule.back_edge, rule.cost) = (Some(id), Bound::one());
                self.leave(from, condition, after);
            }
        }
        after
    }

    /// Leaves where an atom of the condition fails, or at will if there is none.
    fn leave(&mut self, head: LocationId, condition: &[Atom], after: LocationId) {
        for atom in condition {
            self.rule(head, vec![atom.negated()], after, Update::new());
        }
        if condition.is_empty() {
            self.rule(head, Vec::new(), after, Update::new());
        }
    }
}
