//! Random programs that the analysis has a chance on.
//!
//! Rules drawn blindly almost never terminate, and then there is no claim to test. So programs are composed of the
//! loop shapes that the techniques aim at, over shared variables, and then damaged a little: a near miss is where an
//! unsound technique shows.

use fastrand::Rng;

use super::statements::{Statement, assign, guarded, lower, repeat};
use super::tangle::tangle;
use crate::arithmetic::{Atom, Poly, Var};
use crate::program::{Call, Function, FunctionId, Program, Update};

const VARIABLES: usize = 5;
/// Functions take this many arguments, except the last, which is the entry.
const ARGUMENTS: usize = 2;

/// Odd seeds give programs without structure.
pub(crate) fn random_program(seed: u64) -> Program {
    let mut random = Rng::with_seed(seed / 2);
    if seed % 2 == 1 {
        return Program { functions: vec![tangle(&mut random)], entry: Some(FunctionId::new(0)) };
    }
    let count = [1, 1, 1, 2, 3][random.usize(..5)];
    let functions = (0..count).map(|index| {
        let generator = Generator { random: random.fork(), index, protected: Vec::new(), loops_left: 4 };
        generator.function(index + 1 == count)
    });
    Program { functions: functions.collect(), entry: Some(FunctionId::new(count - 1)) }
}

fn var(variable: Var) -> Poly {
    Poly::var(variable)
}

fn times(factor: i32, variable: Var) -> Poly {
    Poly::constant(factor) * var(variable)
}

fn positive(variable: Var) -> Atom {
    Atom::positive(&var(variable))
}

fn add(variable: Var, amount: i32) -> (Var, Poly) {
    (variable, var(variable).plus(amount))
}

fn set(variable: Var, value: i32) -> (Var, Poly) {
    (variable, Poly::constant(value))
}

struct Generator {
    random: Rng,
    /// Of the function being made. It may call those before it.
    index: usize,
    /// The counters of the enclosing loops, which statements mostly leave alone.
    protected: Vec<Var>,
    loops_left: usize,
}

impl Generator {
    fn function(mut self, is_entry: bool) -> Function {
        let mut function = Function::new(format!("f{}", self.index));
        let inputs = if is_entry { self.random.usize(VARIABLES - 1..VARIABLES + 3).min(VARIABLES) } else { ARGUMENTS };
        for index in 0..VARIABLES {
            let name = format!("x{index}");
            if index < inputs {
                function.add_input(name)
            } else {
                function.add_variable(name)
            };
        }
        function.add_temporary("u0", None);
        function.outputs = vec![Var::state(0)];
        let mut body = Vec::new();
        if !is_entry || self.chance(50) {
            let locals: Vec<_> =
                (inputs..VARIABLES).map(|index| set(Var::state(index), self.random.i32(0..3))).collect();
            body.push(assign(locals));
        }
        if !is_entry && self.chance(35) {
            body.push(self.recursion());
        } else if self.index == 0 && is_entry && self.chance(10) {
            body.extend(self.block());
            body.push(self.fork());
        }
        body.extend(self.block());
        if self.index > 0 {
            body.insert(self.random.usize(..=body.len()), self.call());
        }
        body.extend(self.any_loop());
        lower(&mut function, &body, self.chance(40), self.chance(70));
        if self.chance(30) {
            self.damage(&mut function);
        }
        function
    }

    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    fn variable(&mut self) -> Var {
        Var::state(self.random.usize(..VARIABLES))
    }

    /// Distinct variables, those that are not protected first.
    fn variables<const N: usize>(&mut self) -> [Var; N] {
        let mut all: Vec<Var> = (0..VARIABLES).map(Var::state).collect();
        self.random.shuffle(&mut all);
        if self.chance(95) {
            all.sort_by_key(|variable| self.protected.contains(variable));
        }
        std::array::from_fn(|index| all[index])
    }

    fn expression(&mut self) -> Poly {
        let (x, y, constant) = (self.variable(), self.variable(), self.random.i32(-3..=5));
        match self.random.u8(..12) {
            0 | 1 => Poly::constant(constant),
            2..=5 => var(x),
            6 => var(x).plus(constant),
            7 => var(x) + var(y),
            8 => var(x) - var(y),
            9 => times(constant, x),
            10 => -var(x),
            _ => var(x) * var(y),
        }
    }

    fn condition(&mut self) -> Atom {
        Atom::greater(&var(self.variable()), &self.expression())
    }

    fn block(&mut self) -> Vec<Statement> {
        let mut block = Vec::new();
        for _ in 0..self.random.usize(..3) {
            match self.random.u8(..10) {
                0..=3 => block.extend(self.any_loop()),
                4 => {
                    let condition = self.chance(60).then(|| self.condition());
                    block.push(Statement::If(condition, self.block(), vec![self.simple()]));
                }
                5 if self.index > 0 => block.push(self.call()),
                _ => block.push(self.simple()),
            }
        }
        block
    }

    /// A reset, an accumulation, a swap, a choice or a cost.
    fn simple(&mut self) -> Statement {
        let ([x, y], chosen) = (self.variables(), Var::temporary(0));
        let step = |limits, update, cost| Statement::Step { guard: Vec::new(), limits, update, cost, call: None };
        match self.random.u8(..13) {
            0..=2 => assign([(x, self.expression())]),
            3 | 4 => assign([add(x, self.random.i32(-2..=3))]),
            5 | 6 => assign([(x, var(x) + self.expression())]),
            7 => assign([(x, times(self.random.i32(-2..=3), x))]),
            8 => assign([(x, var(y)), (y, var(x))]),
            9 => {
                let range = [Atom::at_least(&self.expression(), &var(chosen)), Atom::non_negative(var(chosen))];
                guarded(range[..self.random.usize(..=2)].to_vec(), [(x, var(chosen))])
            }
            10 => {
                let range = vec![Atom::non_negative(var(chosen)), Atom::non_negative((-var(chosen)).plus(255))];
                step(range, Update::from([(x, var(chosen))]), None)
            }
            11 => guarded(vec![self.condition()], []),
            _ => step(Vec::new(), Update::new(), Some(self.expression())),
        }
    }

    /// A random block that mostly keeps `counters`, with `step` before or after it.
    fn around(&mut self, counters: &[Var], step: Statement) -> Vec<Statement> {
        self.protected.extend(counters);
        let mut body = if self.chance(70) { self.block() } else { Vec::new() };
        self.protected.truncate(self.protected.len() - counters.len());
        body.insert(if self.chance(50) { 0 } else { body.len() }, step);
        body
    }

    fn any_loop(&mut self) -> Vec<Statement> {
        if self.loops_left == 0 {
            return vec![self.simple()];
        }
        self.loops_left -= 1;
        let mut statements = match self.random.u8(..12) {
            0..=3 => self.counting(),
            4 => self.multiphase(),
            5 => self.amortised(),
            6 | 7 => self.geometric(),
            8 => self.triangular(),
            9 => self.rotating(),
            10 => self.flagged(),
            _ => self.choosing(),
        };
        if let Some(Statement::While { may_leave, .. }) = statements.last_mut() {
            *may_leave = self.chance(15);
        }
        statements
    }

    fn counting(&mut self) -> Vec<Statement> {
        let ([i], limit, stride) = (self.variables(), self.expression(), self.random.i32(1..=3));
        let mut statements = Vec::from_iter(self.chance(50).then(|| assign([(i, self.expression())])));
        let (condition, step) = match self.chance(50) {
            true => (Atom::greater(&limit, &var(i)), add(i, stride)),
            false => (positive(i), add(i, -stride)),
        };
        let counters: Vec<Var> = condition.poly().variables().into_iter().collect();
        statements.push(repeat([condition], self.around(&counters, assign([step]))));
        statements
    }

    fn multiphase(&mut self) -> Vec<Statement> {
        let [x, y, z] = self.variables();
        let mut update = vec![(x, var(x) + var(y)), add(y, -self.random.i32(1..=2))];
        if self.chance(40) {
            update.splice(1.., [(y, var(y) + var(z)), add(z, -1)]);
        }
        vec![repeat([positive(x)], self.around(&[x, y, z], assign(update)))]
    }

    /// Pushes and pops: the inner loop only uses up what the outer one has added.
    fn amortised(&mut self) -> Vec<Statement> {
        let [n, height, total] = self.variables();
        let pop = assign([add(height, -1), add(total, self.random.i32(0..=1))]);
        let pops = Statement::While { condition: vec![positive(height)], may_leave: self.chance(60), body: vec![pop] };
        let push =
            assign([(height, var(height) + if self.chance(70) { Poly::constant(1) } else { self.expression() })]);
        let mut body =
            if self.chance(50) { vec![push, pops] } else { vec![Statement::If(None, vec![push], vec![pops])] };
        body.push(assign([add(n, -1)]));
        vec![repeat([positive(n)], body)]
    }

    fn geometric(&mut self) -> Vec<Statement> {
        let ([x, y], factor, quotient) = (self.variables(), self.random.i32(2..=3), Var::temporary(0));
        let division = |dividend: Poly, divisor: i32| {
            let product = times(divisor, quotient);
            vec![Atom::at_least(&dividend, &product), Atom::greater(&product.plus(divisor), &dividend)]
        };
        let below = Atom::greater(&var(y), &var(x));
        match self.random.u8(..4) {
            0 => {
                vec![repeat([positive(x)], self.around(&[x], guarded(division(var(x), factor), [(x, var(quotient))])))]
            }
            1 => {
                let grow = assign([(x, times(factor, x).plus(self.random.i32(0..=1)))]);
                vec![assign([set(x, self.random.i32(0..=3))]), repeat([below], self.around(&[x, y], grow))]
            }
            2 => {
                let race = assign([(x, times(factor + 1, x)), (y, times(factor, y))]);
                vec![repeat([below, positive(x)], self.around(&[x, y], race))]
            }
            _ => {
                let half = |update| vec![guarded(division(var(x) + var(y), 2), [update])];
                let bisect = Statement::If(None, half((x, var(quotient).plus(1))), half((y, var(quotient))));
                vec![repeat([below], self.around(&[x, y], bisect))]
            }
        }
    }

    /// A triangular, weakly non-linear loop.
    fn triangular(&mut self) -> Vec<Statement> {
        let [x, y, z] = self.variables();
        let mut factor = || [1, 1, 2, 3, 4, -1, -2, 0][self.random.usize(..8)];
        let (a, b) = (factor(), factor());
        let drift = var(z).pow(self.random.u32(0..=3)) * Poly::constant(self.random.i32(-2..=2));
        let coupling = var(y).pow(self.random.u32(1..=2)) * Poly::constant(self.random.i32(-1..=1));
        let update = assign([(x, times(a, x) + coupling), (y, times(b, y) + drift)]);
        let condition = [Atom::greater(&var(x), &var(y).pow(self.random.u32(1..=2))), positive(y), positive(z)];
        vec![repeat(condition[..self.random.usize(1..=3)].to_vec(), vec![update])]
    }

    /// A linear update whose eigenvalues may be complex, under its own guard or a counter's.
    fn rotating(&mut self) -> Vec<Statement> {
        let [x, y, n] = self.variables();
        let known = [[0, -1, 1, 0], [3, 2, -5, -3], [1, -1, 1, 1], [0, 1, 1, 1], [0, -1, 1, -1]];
        let [a, b, c, d] =
            known.get(self.random.usize(..7)).copied().unwrap_or_else(|| [0; 4].map(|_| self.random.i32(-2..=2)));
        let update = assign([(x, times(a, x) + times(b, y)), (y, times(c, x) + times(d, y)), add(n, -1)]);
        let mut statements = vec![repeat([positive(if self.chance(60) { n } else { x })], vec![update])];
        statements.extend(self.chance(60).then(|| repeat([positive(x)], vec![assign([add(x, -1)])])));
        statements
    }

    /// Loops whose paths exclude each other, which takes control-flow refinement to see.
    fn flagged(&mut self) -> Vec<Statement> {
        let [x, flag, n] = self.variables();
        let either = |then, otherwise| Statement::If(Some(positive(flag)), vec![assign(then)], vec![assign(otherwise)]);
        let (condition, step) = match self.random.u8(..4) {
            0 => (vec![positive(x), Atom::greater(&var(n), &var(x))], either(vec![add(x, 1)], vec![add(x, -1)])),
            1 => (vec![positive(x)], either(vec![add(x, -1), set(flag, 0)], vec![set(flag, 1)])),
            2 => (vec![positive(x)], either(vec![add(flag, -1), add(x, 1)], vec![add(x, -1)])),
            _ => (vec![positive(x)], either(vec![add(flag, -1)], vec![add(x, -1), (flag, var(n))])),
        };
        vec![repeat(condition, self.around(&[x, flag, n], step))]
    }

    /// A stride that is a temporary or a variable.
    fn choosing(&mut self) -> Vec<Statement> {
        let [x, y] = self.variables();
        let stride = if self.chance(60) { Var::temporary(0) } else { y };
        let step = guarded(vec![positive(stride)], [(x, var(x) - var(stride))]);
        vec![repeat([positive(x)], self.around(&[x], step))]
    }

    fn call(&mut self) -> Statement {
        let (callee, [result]) = (self.random.usize(..self.index), self.variables());
        let arguments = (0..ARGUMENTS).map(|_| self.expression()).collect();
        call_of(callee, arguments, result)
    }

    /// One or two calls of the function itself on a smaller first argument.
    fn recursion(&mut self) -> Statement {
        let (n, other, result) = (Var::state(0), Var::state(1), Var::state(2));
        let mut then = Vec::new();
        for _ in 0..self.random.usize(1..=2) {
            let second = if self.chance(50) { var(other).plus(self.random.i32(0..=2)) } else { self.expression() };
            then.push(call_of(self.index, vec![var(n).plus(-self.random.i32(1..=2)), second], result));
        }
        then.push(assign([(n, var(result) + self.expression())]));
        Statement::If(Some(positive(n)), then, Vec::new())
    }

    fn fork(&mut self) -> Statement {
        let [n, other] = self.variables();
        let mut updates = Vec::new();
        for _ in 0..self.random.usize(2..=3) {
            let next = if self.chance(70) { add(n, -self.random.i32(1..=3)) } else { set(n, 0) };
            updates.push(Update::from([next, add(other, self.random.i32(0..=1))]));
        }
        Statement::Fork(vec![positive(n)], updates)
    }

    /// Weakens a guard, changes an update or adds a jump.
    fn damage(&mut self, function: &mut Function) {
        let elsewhere = function.rules[self.random.usize(..function.rules.len())].source;
        let index = self.random.usize(..function.rules.len());
        let rule = &mut function.rules[index];
        match self.random.u8(..4) {
            0 => drop(rule.guard.pop()),
            1 => rule.guard.iter_mut().for_each(|atom| *atom = Atom::non_negative(atom.poly().plus(1))),
            2 => drop(rule.targets_mut()[0].update.insert(self.variable(), self.expression())),
            _ => {
                let mut jump = rule.clone();
                jump.targets_mut()[0].location = elsewhere;
                jump.back_edge = None;
                function.rules.push(jump);
            }
        }
    }
}

fn call_of(callee: usize, arguments: Vec<Poly>, result: Var) -> Statement {
    let returned = Var::temporary(0);
    let call = Call { callee: FunctionId::new(callee), arguments, results: vec![returned] };
    let update = Update::from([(result, var(returned))]);
    Statement::Step { guard: Vec::new(), limits: Vec::new(), update, cost: None, call: Some(call) }
}
