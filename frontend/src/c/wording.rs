//! Writes values and memory cells the way the source does.

use super::ir::{Arithmetic, Bitwise, Body, Content, Label, Op, Type, Value};
use super::source_types::{IndexText, Sought, SourceTypes, sum_text};

/// Operands below this depth are left out.
const MAX_DEPTH: usize = 6;

/// The variable that holds a value, or else the expression that computes it.
pub fn text(body: &Body, value: Value) -> String {
    nested_text(body, value, 0)
}

/// The same, ready to be an operand.
pub fn operand_text(body: &Body, value: Value) -> String {
    enclosed(text(body, value))
}

fn enclosed(text: String) -> String {
    let mut depth = 0;
    let mut is_outer_space = |character| {
        depth += i32::from("([".contains(character)) - i32::from(")]".contains(character));
        character == ' ' && depth == 0
    };
    if text.chars().any(&mut is_outer_space) { format!("({text})") } else { text }
}

fn nested_text(body: &Body, value: Value, depth: usize) -> String {
    let node = &body[value];
    if let Some(label) = &node.label {
        return label.name.to_string();
    }
    let inner = |index: usize| nested_text(body, node.args[index], depth + 1);
    let binary = |operator: &str| format!("{} {operator} {}", enclosed(inner(0)), enclosed(inner(1)));
    match &node.op {
        Op::Constant(constant) => constant.to_string(),
        Op::Unknown(unknown) => unknown.name.clone(),
        Op::Sample(sampler) => format!("{}()", sampler.name()),
        _ if depth >= MAX_DEPTH => "...".into(),
        Op::Copy | Op::Extend(_) | Op::Truncate | Op::Fit(_) | Op::Character | Op::DivideExactly | Op::NullUnless => {
            inner(0)
        }
        Op::Arithmetic { kind: Arithmetic::Add, .. } => match body.as_constant(node.args[1]) {
            Some(constant) if constant.is_negative() => format!("{} - {}", inner(0), constant.abs()),
            _ => format!("{} + {}", inner(0), inner(1)),
        },
        Op::Arithmetic { kind: Arithmetic::Subtract, .. } | Op::Difference => match inner(0) {
            zero if zero == "0" => format!("-{}", enclosed(inner(1))),
            left => format!("{left} - {}", enclosed(inner(1))),
        },
        Op::Arithmetic { kind: Arithmetic::Multiply, .. } => binary("*"),
        Op::Arithmetic { kind: Arithmetic::ShiftLeft, .. } => binary("<<"),
        Op::Divide { remainder, .. } => binary(if *remainder { "%" } else { "/" }),
        Op::ShiftRight(_) => binary(">>"),
        Op::Bitwise(Bitwise::And) => binary("&"),
        Op::Bitwise(Bitwise::Or) => binary("|"),
        Op::Bitwise(Bitwise::Xor) => binary("^"),
        Op::Linear(constant, factors) => {
            let terms: Vec<String> = (0..node.args.len()).map(|index| enclosed(inner(index))).collect();
            sum_text(terms.iter().map(String::as_str).zip(factors.iter().copied()), *constant)
        }
        Op::Offset { constant: 0, strides, .. } if strides.is_empty() => inner(0),
        Op::Offset { constant: 0, strides, .. } if strides.len() == 1 => binary("+"),
        Op::Offset { .. } => format!("{} + ...", inner(0)),
        Op::Compare(_) => format!("the test at line {}", node.position.line),
        _ => format!("the value at line {}", node.position.line),
    }
}

/// Names what is read or written at an address.
pub fn accessed(body: &Body, types: &SourceTypes, mut address: Value, content: Content) -> Label {
    let (mut offset, mut indices) = (0i64, Vec::new());
    while let (Op::Offset { constant, strides, .. }, None) = (&body[address].op, &body[address].label) {
        offset = offset.saturating_add(*constant);
        indices.extend(body[address].args[1..].iter().map(|&index| text(body, index)).zip(strides.iter().copied()));
        address = body[address].args[0];
    }
    cell(body, types, address, offset, &indices, content)
}

/// Names the cell at an offset from a pointer. The label has a type if the source's types explain the offset.
pub fn cell(
    body: &Body,
    types: &SourceTypes,
    base: Value,
    offset: i64,
    indices: &[IndexText],
    content: Content,
) -> Label {
    let label = body[base].label.clone().unwrap_or_else(|| Label::untyped(text(body, base)));
    let address =
        || sum_text([(&*label.name, 1)].into_iter().chain(indices.iter().map(|(text, _)| (&**text, 1))), offset);
    let Content::Scalar { ty, bytes } = content else { return Label::untyped(format!("strlen({})", address())) };
    let sought = Sought { offset, indices, bytes, is_pointer: ty == Type::Pointer };
    let found = label.ty.and_then(|ty| match label.is_address {
        true => types.select(ty, sought),
        // A member beyond the struct that the pointer is declared to point to is that of another struct.
        false if indices.is_empty() && types.is_beyond_record(types.pointee(ty)?, offset) => None,
        false => types.select_element(types.pointee(ty)?, sought),
    });
    let name = if label.name.starts_with('*') { format!("({})", label.name) } else { enclosed(label.name.to_string()) };
    let Some((selectors, ty)) = found else {
        return match (label.is_address, offset, indices) {
            (true, 0, []) => Label::untyped(label.name),
            (_, 0, [(index, _)]) => Label::untyped(format!("{name}[{index}]")),
            (_, 0, []) => Label::untyped(format!("*{name}")),
            _ => Label::untyped(format!("*((char *){}{})", if label.is_address { "&" } else { "" }, address())),
        };
    };
    let name = match selectors.strip_prefix("[0]").filter(|_| !label.is_address) {
        Some("") => format!("*{}", enclosed(label.name.to_string())),
        Some(members) if members.starts_with('.') => format!("{name}->{}", &members[1..]),
        _ => format!("{name}{selectors}"),
    };
    Label { name: name.into(), ty: Some(ty), is_address: false }
}

/// Joins alternatives, as in "a, b or c", and leaves out all but a few.
pub fn any_of(items: &[&str]) -> String {
    match items {
        [] => String::new(),
        [only] => (*only).into(),
        [first @ .., last] if items.len() <= 4 => format!("{} or {last}", first.join(", ")),
        _ => format!("{} or {} other writes and calls", items[..3].join(", "), items.len() - 3),
    }
}
