//! Writes values and memory cells the way the source does.

use super::source_types::{IndexText, Shape, Sought, SourceTypes, sum_text};
use super::{Arithmetic, Bitwise, Body, Content, Label, Node, Op, Sign, Type, Value};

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

/// The same, ready to be compared or added.
pub fn term_text(body: &Body, value: Value) -> String {
    term(text(body, value))
}

/// The values of the variables and cells that `text` speaks of.
pub fn variables(body: &Body, value: Value) -> Vec<Value> {
    let (mut pending, mut found) = (vec![(value, 0)], Vec::new());
    while let Some((value, depth)) = pending.pop() {
        match &body[value].label {
            Some(Label { parts: Some(parts), .. }) => {
                // A cell within a longer name may have been written since.
                found.extend(parts.iter().copied().chain((depth > 0).then_some(value)))
            }
            Some(label) => found.extend((!label.is_address).then_some(value)),
            None if depth < MAX_DEPTH => pending.extend(body[value].args.iter().map(|&arg| (arg, depth + 1))),
            None => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// Says which of its values a variable is meant to have.
pub fn when(body: &Body, value: Value) -> String {
    match body[body.original(value)].op {
        Op::Input(_) if is_as_at_entry(body, value) => "as at the start".into(),
        _ => format!("as at line {}", body[value].position.line),
    }
}

/// As a term of a comparison of numbers: with a cast where a narrowing or an overflow makes it another number.
pub fn number_text(body: &Body, value: Value) -> String {
    let mut inner = value;
    while matches!(body[inner], Node { op: Op::Copy | Op::Extend(_), label: None, .. }) {
        inner = body[inner].args[0];
    }
    let (node, sign) = (&body[inner], if let Op::Extend(sign) = body[value].op { sign } else { body[value].sign });
    let (sign, text) = match node.op {
        _ if node.label.is_some() => return term_text(body, value),
        Op::Truncate => (sign.or(Some(Sign::Signed)), text(body, node.args[0])),
        Op::Arithmetic { wraps: true, .. } => (sign.or(Some(Sign::Unsigned)), text(body, inner)),
        _ => return term_text(body, value),
    };
    type_name(node.ty, sign).map_or_else(|| term_text(body, value), |name| format!("({name}){}", enclosed(text)))
}

/// Whether the text of a value is the name of an input.
pub fn is_as_at_entry(body: &Body, mut value: Value) -> bool {
    let name = text(body, value);
    while matches!(body[value].op, Op::Copy | Op::Extend(_)) {
        value = body[value].args[0];
    }
    matches!(body[value].op, Op::Input(_)) && text(body, value) == name
}

fn term(text: String) -> String {
    if [" << ", " >> ", " & ", " | ", " ^ "].iter().any(|operator| text.contains(operator)) {
        enclosed(text)
    } else {
        text
    }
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
        &Op::Extend(sign) if matches!(body[node.args[0]], Node { op: Op::Truncate, label: None, .. }) => {
            format!("({}){}", type_name(body[node.args[0]].ty, sign).unwrap_or_default(), enclosed(inner(0)))
        }
        Op::Copy | Op::Extend(_) | Op::Truncate | Op::Fit(_) | Op::Character | Op::DivideExactly | Op::NullUnless => {
            inner(0)
        }
        Op::Span { .. } | Op::Resumed => inner(0),
        Op::Arithmetic { kind: Arithmetic::Add, .. } => match body.as_constant(node.args[1]) {
            Some(constant) if constant.is_negative() => format!("{} - {}", term(inner(0)), constant.abs()),
            _ => format!("{} + {}", term(inner(0)), term(inner(1))),
        },
        Op::Arithmetic { kind: Arithmetic::Subtract, .. } | Op::Difference => match inner(0) {
            zero if zero == "0" => format!("-{}", enclosed(inner(1))),
            left => format!("{} - {}", term(left), enclosed(inner(1))),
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

/// Names what is read or written at an address. `sign` is the one that the value is used with.
pub fn accessed(body: &Body, types: &SourceTypes, mut address: Value, content: Content, sign: Option<Sign>) -> Label {
    let (mut offset, mut indices, parts) = (0i64, Vec::new(), variables(body, address));
    while let (Op::Offset { constant, strides, .. }, None) = (&body[address].op, &body[address].label) {
        offset = offset.saturating_add(*constant);
        indices
            .extend(body[address].args[1..].iter().map(|&index| term_text(body, index)).zip(strides.iter().copied()));
        address = body[address].args[0];
    }
    cell(body, types, address, offset, &indices, content, sign).made_of(parts)
}

fn label_of(body: &Body, value: Value) -> Label {
    body[value].label.clone().unwrap_or_else(|| Label::untyped(text(body, value)))
}

/// The pointer as an operand.
fn pointer_text(label: &Label) -> String {
    format!("{}{}", if label.is_address { "&" } else { "" }, enclosed(label.name.to_string()))
}

/// The same, ready for a subscript or a member.
fn postfix_operand(name: &str) -> String {
    let is_cast = name.starts_with('(') && !name.starts_with("((") && !name.starts_with("(*");
    if name.starts_with('*') || is_cast { format!("({name})") } else { enclosed(name.into()) }
}

/// The address of a byte, such as `(char *)p + 4`.
pub fn byte_address(body: &Body, pointer: Value, offset: i64, indices: &[IndexText]) -> String {
    let start = format!("(char *){}", pointer_text(&label_of(body, pointer)));
    let indices: Vec<_> = indices.iter().map(|(text, stride)| (enclosed(text.clone()), *stride)).collect();
    sum_text([(&*start, 1)].into_iter().chain(indices.iter().map(|(text, stride)| (&**text, *stride))), offset)
}

/// The string that starts at a pointer, and the size of the array that holds it if that has one.
pub fn string_at(body: &Body, types: &SourceTypes, pointer: Value) -> (String, Option<i64>) {
    let label = label_of(body, pointer);
    let object = label.ty.and_then(|ty| if label.is_address { Some(ty) } else { types.pointee(ty) });
    let Some(object) = object.filter(|&ty| label.is_address || !types.is_character(ty)) else {
        return if label.is_address {
            (byte_address(body, pointer, 0, &[]), Some(1))
        } else {
            (label.name.to_string(), None)
        };
    };
    match types.leading_text(object) {
        Some((selectors, size)) => (selected(&label, &selectors), Some(size).filter(|&size| size > 0)),
        None => (byte_address(body, pointer, 0, &[]), Some(1)),
    }
}

/// A part of the object that a pointer points to.
fn selected(pointer: &Label, selectors: &str) -> String {
    match selectors.strip_prefix('.') {
        _ if pointer.is_address => format!("{}{selectors}", pointer.name),
        Some(members) => format!("{}->{members}", postfix_operand(&pointer.name)),
        None if selectors.is_empty() => format!("*{}", enclosed(pointer.name.to_string())),
        None => format!("(*{}){selectors}", enclosed(pointer.name.to_string())),
    }
}

/// Names the cell at an offset from a pointer. The label has a type if the source's types explain the offset. If they do
/// not, the name is a cast to a type of this sign.
pub fn cell(
    body: &Body,
    types: &SourceTypes,
    base: Value,
    offset: i64,
    indices: &[IndexText],
    content: Content,
    sign: Option<Sign>,
) -> Label {
    let label = label_of(body, base);
    let Content::Scalar { ty, bytes } = content else {
        let (start, _) = string_at(body, types, base);
        let terms = [(&*start, 1)].into_iter().chain(indices.iter().map(|(text, stride)| (&**text, *stride)));
        return Label::untyped(format!("strlen({})", sum_text(terms, offset))).made_of(variables(body, base));
    };
    let sought = Sought { offset, indices, bytes, ty, sign };
    let label = typed_cell(&label, types, sought).unwrap_or_else(|| {
        let Some(cast) =
            type_name(ty, sign).map(|name| format!("{name}{}*", if ty == Type::Pointer { "" } else { " " }))
        else {
            return Label::untyped(match (label.is_address, offset, indices) {
                (true, 0, []) => label.name.to_string(),
                (_, 0, []) => selected(&label, ""),
                (_, 0, [(index, _)]) => format!("{}[{index}]", postfix_operand(&label.name)),
                _ => format!("*({})", byte_address(body, base, offset, indices)),
            });
        };
        let is_whole = |step: i64| bytes > 0 && step % bytes == 0;
        Label::untyped(if (offset, indices) == (0, &[]) {
            format!("*({cast}){}", pointer_text(&label))
        } else if is_whole(offset) && indices.iter().all(|index| is_whole(index.1)) {
            let index = sum_text(indices.iter().map(|(text, stride)| (&**text, stride / bytes)), offset / bytes);
            format!("(({cast}){})[{index}]", pointer_text(&label))
        } else {
            format!("*({cast})({})", byte_address(body, base, offset, indices))
        })
    });
    label.made_of(variables(body, base))
}

fn typed_cell(pointer: &Label, types: &SourceTypes, sought: Sought<'_>) -> Option<Label> {
    let (selectors, ty) = match pointer.is_address {
        true => types.select(pointer.ty?, sought)?,
        // A member beyond the struct that the pointer is declared to point to is that of another struct.
        false if sought.indices.is_empty() && types.is_beyond_record(types.pointee(pointer.ty?)?, sought.offset) => {
            return None;
        }
        false => types.select_element(types.pointee(pointer.ty?)?, sought)?,
    };
    let name = match selectors.strip_prefix("[0]").filter(|rest| !pointer.is_address && !rest.starts_with('[')) {
        Some(rest) => selected(pointer, rest),
        None => format!("{}{selectors}", postfix_operand(&pointer.name)),
    };
    // The sign of an `extern` variable is not known.
    let is_cast = matches!(types.table[ty].shape, Shape::Bits);
    let name = if is_cast { format!("({}){name}", type_name(sought.ty, sought.sign)?) } else { name };
    Some(Label { ty: Some(ty), ..Label::untyped(name) })
}

/// Names a cell by the struct that `view` points to, which lies `start` bytes from `base`: `((struct job *)arg)->size`.
pub fn cell_in_view(
    body: &Body,
    types: &SourceTypes,
    [base, view]: [Value; 2],
    start: i64,
    sought: Sought<'_>,
) -> Option<Label> {
    let view = body[view].label.as_ref().filter(|label| !label.is_address)?;
    let record = types.pointee(view.ty?).filter(|&record| types.is_beyond_record(record, i64::MAX))?;
    let (own, size) = (label_of(body, base), types.table[record].bytes);
    if !own.is_address && own.ty.and_then(|ty| types.pointee(ty)) == Some(record) && size > 0 && start % size == 0 {
        let (selectors, ty) = types.select_element(record, Sought { offset: start + sought.offset, ..sought })?;
        return Some(Label { ty: Some(ty), ..Label::untyped(format!("{}{selectors}", postfix_operand(&own.name))) });
    }
    let pointer = match start {
        0 => pointer_text(&label_of(body, base)),
        _ => format!("({})", byte_address(body, base, start, &[])),
    };
    let name = format!("(({} *){pointer})", types.table[record].name.as_ref()?).into();
    typed_cell(&Label { name, ..view.clone() }, types, sought)
}

fn type_name(ty: Type, sign: Option<Sign>) -> Option<String> {
    let is_unsigned = sign == Some(Sign::Unsigned);
    let integer = match ty {
        Type::Pointer => return Some("void *".into()),
        Type::Int(8) => if is_unsigned { "char" } else { "signed char" }.into(),
        Type::Int(16) => "short".into(),
        Type::Int(32) => "int".into(),
        Type::Int(64) => "long long".into(),
        Type::Int(bits) => format!("_BitInt({bits})"),
        Type::Number | Type::Other => return None,
    };
    Some(format!("{}{integer}", if is_unsigned { "unsigned " } else { "" }))
}

/// The object that a pointer points into, as a noun phrase.
pub fn contents(body: &Body, pointer: Value) -> String {
    let Label { name, is_address, .. } = label_of(body, pointer);
    if is_address { format!("the contents of {name}") } else { format!("what {name} points to") }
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
