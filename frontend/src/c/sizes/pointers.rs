//! Replaces pointers by the integers that a program can observe of them.
//!
//! A pointer is an offset from its origin (see `memory::origins`), and an origin has a position relative to the origins
//! that it is compared with. Both count in the largest unit that divides all steps, so `p != end` with `p++` on `int`s
//! steps by 1. That relies on C's rule that pointers which are subtracted or ordered point to elements of one array,
//! so two origins are a whole number of elements apart only if they have one type and no cast measures them in bytes.

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::c::ir::source_types::SourceTypes;
use crate::c::ir::ssa::{Editor, Point};
use crate::c::ir::{
    BOOL, Body, Comparison, Demand, Environment, Input, Label, Links, Node, Op, Sign, Symbol, Type, Unknown, Value,
    wording,
};
use crate::c::memory::{Address, ReadFrom, origins};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Facet {
    /// The units from its origin.
    Offset,
    /// The units from the anchor of its class.
    Position,
    NonNull,
    Links(Links),
}

/// Pointers that are compared with each other, or computed from each other.
#[derive(Clone, Copy, Default)]
struct Class {
    /// In bytes; 0 while any unit would do.
    unit: u64,
    /// The size of the elements that its origins point to, if positions matter.
    element: Option<u64>,
    /// The origin at position 0.
    anchor: Option<Value>,
    /// Whether the source or a callee compares or subtracts them, which it may do with a null pointer.
    is_observed: bool,
}

struct Eliminator<'a> {
    editor: Editor<'a>,
    types: &'a SourceTypes,
    functions: &'a [Symbol],
    links: &'a ReadFrom,
    origins: Vec<Value>,
    /// The origins of the pointers that a search may have left null.
    searched: Vec<Value>,
    class_of: Vec<usize>,
    classes: Vec<Class>,
    facets: FxHashMap<(Value, Facet), Value>,
    /// The nodes behind each link of a tree's node.
    shares: FxHashMap<(Value, Links), Vec<Value>>,
    /// Nodes that wait for this facet of each of these pointers as their last operands.
    unfinished: Vec<(Value, Facet, Vec<Value>)>,
}

pub fn eliminate(body: &mut Body, links: &ReadFrom, environment: &Environment) {
    let editor = Editor::new(body);
    let nodes = editor.in_order();
    let origins = origins(editor.body, &nodes);
    let searches = nodes.iter().filter(|&&value| matches!(editor.body[value].op, Op::NullUnless));
    let mut eliminator = Eliminator {
        searched: searches.map(|search| origins[search.index()]).collect(),
        origins,
        editor,
        types: &environment.types,
        functions: &environment.functions,
        links,
        class_of: Vec::new(),
        classes: Vec::new(),
        facets: FxHashMap::default(),
        shares: FxHashMap::default(),
        unfinished: Vec::new(),
    };
    eliminator.classify(&nodes);
    nodes.iter().for_each(|&value| eliminator.rewrite(value));
    while let Some((user, facet, pointers)) = eliminator.unfinished.pop() {
        let operands: Vec<Value> = pointers.into_iter().map(|pointer| eliminator.facet(pointer, facet)).collect();
        eliminator.editor.body[user].args.extend(operands);
    }
    // A demand on a pointer that nothing tests stays on the pointer, and goes with it.
    for value in nodes {
        let Node { op, args, .. } = &mut eliminator.editor.body[value];
        let facets: &[Facet] = match op {
            Op::ExactIf(Demand::NotZero) => &[Facet::NonNull],
            Op::ExactIf(Demand::Within { .. }) => &[Facet::Position, Facet::Offset],
            _ => continue,
        };
        args[0] = facets.iter().find_map(|&facet| eliminator.facets.get(&(args[0], facet))).copied().unwrap_or(args[0]);
    }
    eliminator.editor.finish();
    super::lists::name_links(body, environment);
}

/// The pointers that a pointer is computed from.
fn sources(node: &Node) -> &[Value] {
    match node.op {
        Op::Copy | Op::Phi(_) | Op::Unchanged { .. } => &node.args,
        Op::Select => &node.args[1..],
        Op::Offset { .. } | Op::NullUnless => &node.args[..1],
        _ => &[],
    }
}

fn element_bytes(pointer: &Node, types: &SourceTypes) -> Option<u64> {
    let label = pointer.label.as_ref()?;
    Some(types.element_bytes(label.ty?, label.is_address)?.unsigned_abs().max(1))
}

fn gcd(left: u64, right: u64) -> u64 {
    if right == 0 { left } else { gcd(right, left % right) }
}

impl Eliminator<'_> {
    /// The two pointers, neither of them plainly null, whose distance a node depends on.
    fn measured(&self, value: Value) -> Option<[Value; 2]> {
        let body = &*self.editor.body;
        let (Op::Difference | Op::Compare(_), &[left, right]) = (&body[value].op, &body[value].args[..]) else {
            return None;
        };
        let is_object = |side| body[side].ty == Type::Pointer && body.as_constant(side).is_none();
        (is_object(left) && is_object(right)).then_some([left, right])
    }

    fn classify(&mut self, nodes: &[Value]) {
        let body = &*self.editor.body;
        let mut sets = UnionFind::<usize>::new(body.nodes.len());
        // With whether the pointer's position matters, or only its offset.
        let (mut pending, mut in_bytes) = (Vec::new(), Vec::new());
        let fits = nodes.iter().filter(|&&value| matches!(body[value].op, Op::Fit(_)));
        let (converted, mut observed) = (FxHashSet::from_iter(fits.map(|&fit| body[fit].args[0])), Vec::new());
        let divisions = nodes.iter().filter(|&&value| matches!(body[value].op, Op::DivideExactly));
        let unfitted = |value: Value| if matches!(body[value].op, Op::Fit(_)) { body[value].args[0] } else { value };
        let in_elements: FxHashSet<Value> = divisions.map(|&division| unfitted(body[division].args[0])).collect();
        for (value, [left, right]) in nodes.iter().filter_map(|&value| Some((value, self.measured(value)?))) {
            sets.union(left.index(), right.index());
            let is_across = self.origins[left.index()] != self.origins[right.index()];
            pending.extend([(left, is_across), (right, is_across)]);
            let is_raw = is_across && matches!(body[value].op, Op::Difference) && !in_elements.contains(&value);
            in_bytes.extend(is_raw.then_some(left));
            let is_own = matches!(body[value].op, Op::Compare(_)) || converted.contains(&value);
            observed.extend((is_own || in_elements.contains(&value)).then_some(left));
        }
        let mut seen = vec![[false; 2]; body.nodes.len()];
        while let Some((pointer, is_across)) = pending.pop() {
            let is_new = !std::mem::replace(&mut seen[pointer.index()][usize::from(is_across)], true);
            if is_new && (is_across || self.origins[pointer.index()] != pointer) {
                for &source in sources(&body[pointer]).iter().filter(|&&source| body.as_constant(source).is_none()) {
                    sets.union(pointer.index(), source.index());
                    pending.push((source, is_across));
                }
            }
        }
        self.class_of = sets.into_labeling();
        self.classes = vec![Class::default(); body.nodes.len()];
        in_bytes.into_iter().for_each(|pointer| self.classes[self.class_of[pointer.index()]].unit = 1);
        observed.into_iter().for_each(|pointer| self.classes[self.class_of[pointer.index()]].is_observed = true);
        for &pointer in nodes.iter().filter(|pointer| seen[pointer.index()] != [false; 2]) {
            let (node, class) = (&body[pointer], &mut self.classes[self.class_of[pointer.index()]]);
            // Distances are named as C would count them, so each type's size must be a whole number of units.
            let bytes = element_bytes(node, self.types);
            class.unit = gcd(class.unit, bytes.unwrap_or(0));
            if let Op::Offset { constant, strides, .. } = &node.op {
                class.unit =
                    strides.iter().chain([constant]).fold(class.unit, |unit, step| gcd(unit, step.unsigned_abs()));
            } else if seen[pointer.index()][1] && sources(node).is_empty() {
                let is_alike = *class.element.get_or_insert(bytes.unwrap_or(1)) == bytes.unwrap_or(1);
                class.unit = gcd(class.unit, bytes.filter(|_| is_alike).unwrap_or(1));
                let is_input = |value: Value| matches!(body[value].op, Op::Input(_));
                let is_fixed = self.editor.flow.innermost[self.editor.after(pointer).block].is_none();
                if is_fixed && class.anchor.is_none_or(|anchor| is_input(pointer) && !is_input(anchor)) {
                    class.anchor = Some(pointer);
                }
            }
        }
    }

    fn class(&self, pointer: Value) -> Class {
        self.classes[self.class_of[pointer.index()]]
    }

    fn unit(&self, pointer: Value) -> i64 {
        i64::try_from(self.class(pointer).unit).unwrap_or(1).max(1)
    }

    /// Makes a node that observes a pointer observe its facets instead.
    fn rewrite(&mut self, value: Value) {
        let node = &self.editor.body[value];
        let (op, args) = (node.op.clone(), node.args.clone());
        let is_on_pointer = args.first().is_some_and(|&arg| self.editor.body[arg].ty == Type::Pointer);
        let (op, args) = match (op, self.measured(value)) {
            (Op::Difference, Some([left, right])) => {
                let (name, unit) = (wording::text(self.editor.body, value), self.unit(left));
                let parts = wording::variables(self.editor.body, value);
                self.editor.body[value].label = Some(Label::untyped(name).made_of(parts));
                (Op::Linear(0, vec![unit, -unit]), self.coordinates(left, right).to_vec())
            }
            (Op::Compare(comparison), Some([left, right])) => {
                (Op::Compare(comparison), self.coordinates(left, right).to_vec())
            }
            (Op::Compare(comparison @ (Comparison::Equal | Comparison::Different)), None) if is_on_pointer => {
                (Op::Compare(comparison), args.iter().map(|&arg| self.facet(arg, Facet::NonNull)).collect())
            }
            (Op::Links(links), _) => (Op::Copy, vec![self.facet(args[0], Facet::Links(links))]),
            (Op::Difference | Op::Compare(_) | Op::Fit(_), _) if is_on_pointer => {
                (Unknown::new("address", "the address of an object", false).into_op(), Vec::new())
            }
            _ => return,
        };
        (self.editor.body[value].op, self.editor.body[value].args) = (op, args);
    }

    /// Two Numbers that lie as many units apart as the pointers do.
    fn coordinates(&mut self, left: Value, right: Value) -> [Value; 2] {
        let is_same_object = self.origins[left.index()] == self.origins[right.index()];
        [left, right].map(|pointer| self.facet(pointer, if is_same_object { Facet::Offset } else { Facet::Position }))
    }

    fn facet(&mut self, pointer: Value, facet: Facet) -> Value {
        if let Some(&known) = self.facets.get(&(pointer, facet)) {
            return known;
        }
        let value = self.new_facet(pointer, facet);
        // Null is at no fixed distance from anything.
        if !matches!(self.editor.body[pointer].op, Op::Constant(_)) || facet == Facet::NonNull {
            self.facets.insert((pointer, facet), value);
        }
        value
    }

    fn new_facet(&mut self, pointer: Value, facet: Facet) -> Value {
        let node = self.editor.body[pointer].clone();
        let (origin, at) = (self.origins[pointer.index()], self.editor.after(pointer));
        let ty = if facet == Facet::NonNull { BOOL } else { Type::Number };
        let body = &*self.editor.body;
        let start =
            self.start_of(pointer, facet).filter(|&start| wording::text(body, start) != wording::text(body, pointer));
        let cell = start.filter(|&start| body[start].label.as_ref().is_some_and(|label| label.parts.is_some()));
        let parts =
            [pointer].into_iter().chain(start).flat_map(|end| wording::variables(body, end)).chain(cell).collect();
        let label = Some(self.label(pointer, facet).made_of(parts));
        let template = Node { label, ..Node::new(Op::Copy, Vec::new(), ty, node.position) };
        let anchor = self.class(pointer).anchor;
        let (op, leading) = match (&node.op, facet) {
            (_, Facet::Offset) if origin == pointer => return self.editor.body.constant(0, ty),
            (_, Facet::Position) if anchor == Some(pointer) => return self.editor.body.constant(0, ty),
            (_, Facet::Position) if anchor == Some(origin) => return self.facet(pointer, Facet::Offset),
            (&Op::Offset { constant, ref strides, .. }, Facet::Offset | Facet::Position) => {
                let unit = self.unit(pointer);
                let factors = strides.iter().map(|stride| stride / unit).chain([1]).collect();
                (Op::Linear(constant / unit, factors), node.args[1..].to_vec())
            }
            (Op::NullUnless, Facet::NonNull) => return node.args[1],
            (Op::NullUnless, Facet::Offset | Facet::Position) if self.class(pointer).is_observed => {
                let found = self.facet(node.args[0], facet);
                let op = Unknown::new("NULL", "the address of a null pointer", false).into_op();
                let args = vec![node.args[1], found, self.editor.push(at, op, &[], ty)];
                return self.editor.insert(at, Node { op: Op::Select, args, label: None, ..template });
            }
            (_, Facet::NonNull) if origin != pointer && !self.searched.contains(&origin) => {
                return self.facet(origin, facet);
            }
            // The address of a link in some other object starts a list of its own.
            (Op::Offset { .. }, Facet::Links(_)) if !self.is_in_next_node(pointer) => {
                return self.facet_of_root(pointer, facet, at, template);
            }
            (Op::Offset { .. } | Op::Copy | Op::NullUnless, _) => (Op::Copy, Vec::new()),
            (Op::Phi(_) | Op::Unchanged { .. }, _) => (node.op.clone(), Vec::new()),
            (Op::Select, _) => (Op::Select, vec![node.args[0]]),
            (_, Facet::Links(links)) if self.links.get(&pointer).is_some_and(|read| links.includes(read.1)) => {
                if links.is_total {
                    let share = self.share(self.links[&pointer], links);
                    return self.editor.insert(at, Node { args: vec![share], ..template });
                }
                let value = self.editor.insert(at, Node { op: Op::Linear(-1, vec![1]), ..template });
                self.unfinished.push((value, facet, vec![self.links[&pointer].0]));
                return value;
            }
            _ => return self.facet_of_root(pointer, facet, at, template),
        };
        let label = template.label.clone().filter(|_| node.label.is_some());
        // An operand may be inserted at this very point later on, so it is made first.
        let mut args = leading;
        let is_phi = matches!(op, Op::Phi(_));
        let waiting = sources(&node).to_vec();
        let is_ready = !is_phi && waiting.iter().any(|&source| self.editor.after(source) == at);
        if is_ready {
            waiting.iter().for_each(|&source| args.push(self.facet(source, facet)));
        }
        let value = self.editor.insert(at, Node { op, args, label, ..template });
        if !is_ready {
            self.unfinished.push((value, facet, waiting));
        }
        value
    }

    /// The nodes of a tree that lie behind one link of its root. All links together have all but the root.
    fn share(&mut self, (root, link): (Value, Links), links: Links) -> Value {
        if !self.shares.contains_key(&(root, links)) {
            let (at, whole) = (self.editor.after(root), self.facet(root, Facet::Links(links)));
            let unknown = Unknown::new("nodes", "the nodes of a subtree", false);
            let mut shares =
                Vec::from_iter(links.offsets().skip(1).map(|_| self.editor.up_to(at, unknown.clone(), None)));
            let terms = Vec::from_iter(shares.iter().map(|&share| (-1, share)).chain([(1, whole)]));
            shares.push(self.editor.sum(at, -1, &terms));
            self.shares.insert((root, links), shares);
        }
        self.shares[&(root, links)][links.offsets().take_while(|&offset| Links::at(offset) != link).count()]
    }

    /// Whether this is a fixed place in the object that a walk has just reached.
    fn is_in_next_node(&self, pointer: Value) -> bool {
        let address = Address::of(self.editor.body, pointer);
        let mut read = address.base;
        while matches!(self.editor.body[read].op, Op::Copy | Op::Unchanged { .. }) {
            read = self.editor.body[read].args[0];
        }
        address.terms.is_empty() && self.links.contains_key(&read)
    }

    /// A facet of a pointer that is computed from no other.
    fn facet_of_root(&mut self, pointer: Value, facet: Facet, at: Point, template: Node) -> Value {
        let body = &mut *self.editor.body;
        let anchor = self.classes[self.class_of[pointer.index()]].anchor.map(|anchor| &body[anchor].op);
        let is_copied = |index: usize| matches!(body.inputs[index].0, Input::Parameter { by_value: true, .. });
        let input = match (&body[pointer].op, facet, anchor) {
            (Op::Constant(_), Facet::NonNull | Facet::Links(_), _) => return body.constant(0, template.ty),
            (&Op::Function(function), ..) if self.functions[function].is_weak => None,
            (Op::Global(_) | Op::Function(_) | Op::Allocate { on_stack: true, .. }, Facet::NonNull, _) => {
                return body.constant(1, BOOL);
            }
            (&Op::Input(index), Facet::NonNull, _) => Some(Input::NonNull(index)),
            (&Op::Input(index), Facet::Links(links), _) => Some(Input::Links(index, links)),
            (&Op::Input(to), Facet::Position, Some(&Op::Input(from))) if !is_copied(from) && !is_copied(to) => {
                Some(Input::Distance { from, to, unit: self.unit(pointer) })
            }
            _ => None,
        };
        let body = &mut *self.editor.body;
        let label = template.label.clone().unwrap_or_else(|| Label::untyped("pointer"));
        let sign = (facet == Facet::NonNull).then_some(Sign::Unsigned);
        if let Some(input) = input {
            let value = body.input(input, template.ty, label, self.types);
            body[value].sign = sign;
            return value;
        }
        let mut unknown = match &body[pointer].op {
            Op::Unknown(it) => {
                Unknown::new(&*label.name, &it.origin, it.exact && facet == Facet::NonNull).from(it.source)
            }
            _ => Unknown::new(&*label.name, format!("the pointer {}", wording::text(body, pointer)), false),
        };
        // SV-COMP's allocations never fail, so no endless run may rest on one that does.
        unknown.usual = (facet == Facet::NonNull && matches!(body[pointer].op, Op::Allocate { .. })).then(|| 1.into());
        self.editor.insert(at, Node { op: unknown.into_op(), sign, ..template })
    }

    /// The pointer that a facet is the distance from.
    fn start_of(&self, pointer: Value, facet: Facet) -> Option<Value> {
        match facet {
            Facet::Offset => Some(self.origins[pointer.index()]),
            Facet::Position => self.class(pointer).anchor,
            Facet::NonNull | Facet::Links(_) => None,
        }
    }

    fn label(&self, pointer: Value, facet: Facet) -> Label {
        let body = &*self.editor.body;
        let name = wording::text(body, pointer);
        let from = match (facet, self.start_of(pointer, facet)) {
            (Facet::NonNull, _) => return Label::untyped(format!("{name} != NULL")),
            (Facet::Links(links), _) if links.is_total => return Label::untyped(format!("nodes({name})")),
            (Facet::Links(_), _) => return Label::untyped(format!("length({name})")),
            (_, Some(from)) => from,
            (_, None) => return Label::untyped(format!("address({name})")),
        };
        let unit = self.unit(pointer).unsigned_abs();
        let counts_in_units = |end: Value| element_bytes(&body[end], self.types) == Some(unit);
        let when = if wording::text(body, from) == name {
            format!(" with the second {name} {}", wording::when(body, from))
        } else {
            String::new()
        };
        let end_text = |end: Value| match &body[end].label {
            _ if unit == 1 && !counts_in_units(end) => wording::byte_address(body, end, 0, &[]),
            Some(label) if label.is_address && label.ty.is_some_and(|ty| !self.types.is_array(ty)) => {
                format!("&{}", label.name)
            }
            _ => wording::operand_text(body, end),
        };
        Label::untyped(if unit == 1 || (counts_in_units(pointer) && counts_in_units(from)) {
            format!("{} - {}{when}", end_text(pointer), end_text(from))
        } else {
            let [end, start] = [pointer, from].map(|end| wording::byte_address(body, end, 0, &[]));
            format!("({end} - {start})/{unit}{when}")
        })
    }
}
