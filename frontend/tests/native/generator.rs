//! Small random C programs. Their entry is `f(a, b, c, p, q, s)`, and each loop starts on a line of its own.

use fastrand::Rng;

/// With their bits and whether they are signed.
const TYPES: [(&str, u32, bool); 11] = [
    ("int", 32, true),
    ("int", 32, true),
    ("int", 32, true),
    ("unsigned", 32, false),
    ("unsigned", 32, false),
    ("long long", 64, true),
    ("unsigned long long", 64, false),
    ("short", 16, true),
    ("unsigned short", 16, false),
    ("signed char", 8, true),
    ("unsigned char", 8, false),
];
const CONSTANTS: [&str; 20] = [
    "0",
    "1",
    "1",
    "2",
    "2",
    "3",
    "4",
    "5",
    "7",
    "8",
    "10",
    "(-1)",
    "(-2)",
    "(-8)",
    "1u",
    "6u",
    "12",
    "255",
    "200",
    "0xfffffff0u",
];
const SCALARS: [&str; 7] = ["a", "b", "c", "x", "y", "z", "g"];
const CELLS: [&str; 9] = ["*p", "*q", "*m", "r.low", "r.high", "v[0]", "v[2]", "w", "u.word"];
const COUNTERS: [&str; 3] = ["i", "j", "k"];
const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

const PRELUDE: &str = "#ifndef MAIN
#define CALLED
#define CHARGE(cost)
#define ENTER(name)
#define THEN_ROUND(name, line)
#define AND_ROUND(name, line)
#define MAIN
#endif
unsigned long strlen(const char *);
";

pub struct Generated {
    pub source: String,
    /// The bits and signedness of `a`, `b`, `c` and `g`.
    pub input_types: [(u32, bool); 4],
}

struct Generator {
    random: Rng,
    source: String,
    /// How many functions may be called.
    helpers: usize,
    /// Whether to keep to operations that are translated exactly.
    is_plain: bool,
}

pub fn program(seed: u64) -> Generated {
    let mut random = Rng::with_seed(seed);
    let mut generator = Generator { is_plain: random.bool(), random, source: PRELUDE.into(), helpers: 0 };
    let (global, low, high) = (generator.pick(&TYPES), generator.pick(&TYPES).0, generator.pick(&TYPES).0);
    generator.line(format!("struct range {{ {low} low; {high} high; }}; {} g;", global.0));
    for index in 0..generator.random.usize(..3) {
        let result = generator.pick(&TYPES).0;
        generator.function(&format!("static {result} h{index}"), Some(index));
        generator.helpers += 1;
    }
    let [a, b, c] = generator.function("int f", None);
    generator.line("MAIN".into());
    Generated { source: generator.source, input_types: [a, b, c, (global.1, global.2)] }
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn line(&mut self, text: String) {
        self.source += &(text + "\n");
    }

    fn function(&mut self, head: &str, helper: Option<usize>) -> [(u32, bool); 3] {
        let types = [(); 9].map(|()| self.pick(&TYPES));
        let [a, b, c, x, y, z, i, j, k] = types.map(|ty| ty.0);
        self.line(format!(
            "{head}({a} a, {b} b, {c} c, int *p, int *q, char *s) {{ {}",
            if helper.is_some() { "CALLED" } else { "" }
        ));
        self.line(format!(
            "{x} x = a; {y} y = 1; {z} z = 0; {i} i = 0; {j} j = 0; {k} k = 0; int w = 2, v[4] = {{1, 2}};"
        ));
        let target = self.pick(&["&w", "v", "p", "a > 1 ? &w : q", "&v[2]"]);
        self.line(format!("int *m = {target}, *e0, *e1, *e2; char *t0, *t1, *t2; struct range r = {{b, 3}}, o = r;"));
        self.line("union { int word; short half[2]; } u = {5};".into());
        if let Some(index) = helper.filter(|_| self.random.u8(..3) == 0) {
            let (smaller, other) = (self.pick(&["a - 1", "a / 2", "a - 2"]), self.expression(1));
            self.line(format!("if (a > 1 && a < 50) y = h{index}({smaller}, {other}, c, q, m, s);"));
        }
        let count = self.random.usize(1..5);
        (0..count).for_each(|_| self.statement(0, 0));
        if helper.is_none() {
            // Between them, these two loops pin down a value.
            let observed = format!("(unsigned char)({})", self.expression(1));
            self.line(format!("int seen = {observed} % 7, n = 0;"));
            self.for_loop("n < seen", "n++", "{}");
            self.for_loop("n < 6", "n++", "{}");
        }
        let result = self.expression(1);
        self.line(format!("return {result}; }}"));
        [0, 1, 2].map(|index| (types[index].1, types[index].2))
    }

    fn place(&mut self) -> String {
        match self.random.u8(..12) {
            0..8 => self.pick(&SCALARS).into(),
            8 if !self.is_plain => format!("v[{} & 3]", self.pick(&SCALARS)),
            9 if !self.is_plain => "u.half[0]".into(),
            _ => self.pick(&CELLS[if self.is_plain { 3 } else { 0 }..]).into(),
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            return match self.random.u8(..8) {
                0 | 1 => self.pick(&CONSTANTS).into(),
                2 => self.pick(&COUNTERS).into(),
                _ => self.place(),
            };
        }
        let depths = [self.random.u32(..depth), self.random.u32(..depth)];
        let (left, right) = (self.expression(depths[0]), self.expression(depths[1]));
        let constant = self.pick(&CONSTANTS[1..]);
        match self.random.u8(..if self.is_plain { 12 } else { 15 }) {
            0..4 => format!("({left} {} {right})", self.pick(&["+", "-"])),
            4 | 5 => format!("({left} {} {constant})", self.pick(&["*", "/", "%", "+", "-"])),
            6 => format!("({left} {} {})", self.pick(&[">>", ">>", "<<"]), self.random.u8(..5)),
            7 => format!(
                "({left} {} {})",
                self.pick(&["&", "&", "|", "^"]),
                self.pick(&["1", "3", "6", "255", "(-4)", "(-1)", "8u"])
            ),
            8 => format!("({}){left}", if self.random.u8(..8) == 0 { "_Bool" } else { self.pick(&TYPES).0 }),
            9 => format!("({}({left}))", self.pick(&["-", "~", "!"])),
            10 => format!("({} ? {left} : {right})", self.condition(0)),
            11 => format!("({left} {} {right})", self.pick(&COMPARISONS)),
            12 => format!("({left} {} ({right} & 7))", self.pick(&[">>", "<<"])),
            _ => format!("({left} {} {right})", self.pick(&["*", "/", "%", "&", "|", "^"])),
        }
    }

    fn condition(&mut self, depth: u32) -> String {
        if depth > 0 && self.random.u8(..4) == 0 {
            return format!("({} {} {})", self.condition(0), self.pick(&["&&", "||"]), self.condition(0));
        }
        format!("{} {} {}", self.expression(depth), self.pick(&COMPARISONS), self.expression(0))
    }

    fn next_line(&self) -> usize {
        self.source.lines().count() + 1
    }

    fn for_loop(&mut self, condition: &str, step: &str, body: &str) {
        let at = self.next_line();
        self.line(format!("ENTER(e{at}) for (; {condition}; {step} THEN_ROUND(e{at}, {at})) {body}"));
    }

    fn block(&mut self, loops: usize, depth: u32) {
        (0..self.random.usize(..3)).for_each(|_| self.statement(loops, depth + 1));
    }

    /// `loops` is the number of loops around it.
    fn statement(&mut self, loops: usize, depth: u32) {
        let text = match self.random.u8(..if depth < 3 { 18 } else { 10 }) {
            0..4 => format!("{} = {};", self.place(), self.expression(2)),
            4 | 5 => format!("{} {} {};", self.place(), self.pick(&["+=", "-="]), self.expression(0)),
            6 => format!("({}){};", self.place(), self.pick(&["++", "--"])),
            7 if loops > 0 => format!("if ({}) {};", self.condition(1), self.pick(&["break", "continue", "return 0"])),
            7 => self
                .pick(&["o = r;", "r = o;", "m = &w;", "m = q;", "if (*s) s++;", "if (*s) *s = 'x';", "*s = 0;"])
                .into(),
            8 | 9 if self.helpers > 0 => {
                let arguments = [(); 3].map(|()| self.expression(0)).join(", ");
                let pointers = [(); 2].map(|()| self.pick(&["p", "q", "m", "&w", "v"])).join(", ");
                format!(
                    "{} = h{}({arguments}, {pointers}, s);",
                    self.pick(&SCALARS[..6]),
                    self.random.usize(..self.helpers)
                )
            }
            8 | 9 => format!("CHARGE(strlen(s)) {} = strlen(s);", self.place()),
            10 | 11 => {
                let condition = self.condition(1);
                self.line(format!("if ({condition}) {{"));
                self.block(loops, depth);
                self.line("} else {".into());
                self.block(loops, depth);
                "}".into()
            }
            12 => {
                let (value, place, other) = (self.expression(1), self.place(), self.place());
                format!(
                    "switch ({value}) {{ case -1: case 0: ({place})++; case 3: {other} = 1; break; default: {place} = 4; }}"
                )
            }
            _ => return self.some_loop(loops, depth),
        };
        self.line(text);
    }

    fn some_loop(&mut self, loops: usize, depth: u32) {
        let counter = if self.random.u8(..4) == 0 { format!("({})", self.place()) } else { COUNTERS[loops].into() };
        let limit_depth = self.random.u32(..2);
        let (limit, other) = (self.expression(limit_depth), self.expression(0));
        let (start, condition, step) = match self.random.u8(..10) {
            0..3 => (
                format!("{counter} = 0"),
                format!("{counter} {} {limit}", self.pick(&["<", "<", "<=", "!="])),
                format!("{counter}++"),
            ),
            3 => (
                format!("{counter} = {other}"),
                format!("{counter} < {limit}"),
                format!("{counter} += {}", self.pick(&["2", "3", "y"])),
            ),
            4 => (
                format!("{counter} = {limit}"),
                format!("{counter} {} {other}", self.pick(&[">", ">="])),
                format!("{counter}--"),
            ),
            5 => (format!("{counter} = {limit}"), format!("{counter}--"), "0".into()),
            6 => (
                format!("{counter} = {limit}"),
                format!("{counter} {} 0", self.pick(&[">", "!="])),
                format!("{counter} {}", self.pick(&["/= 2", ">>= 1", "/= 3", "&= x - 1"])),
            ),
            7 => (
                format!("{counter} = 1"),
                format!("{counter} < {limit}"),
                format!("{counter} {}", self.pick(&["*= 2", "<<= 1"])),
            ),
            8 => (
                format!("t{loops} = s"),
                self.pick(&["*t", "*t > 'a'", "*t && t[1]"]).replace('t', &format!("t{loops}")),
                format!("t{loops}++"),
            ),
            _ => (
                format!("e{loops} = v + ({other} & 3)"),
                format!("e{loops} {}", self.pick(&["< v + 4", "!= v + 3"])),
                format!("*e{loops}++ = 1"),
            ),
        };
        self.line(format!("{start};"));
        if self.random.u8(..5) > 0 || start.starts_with(['t', 'e']) {
            self.for_loop(&condition, &step, "{");
            self.block(loops + 1, depth);
            return self.line("}".into());
        }
        let at = self.next_line();
        self.line(format!("ENTER(e{at}) do {{ {step};"));
        self.block(loops + 1, depth);
        self.line(format!("}} while (({condition}) AND_ROUND(e{at}, {at}));"));
    }
}
