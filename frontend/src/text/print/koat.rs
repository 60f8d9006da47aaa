//! Writes KoAT's format.

use std::collections::BTreeSet;

use loopbound_core::{Poly, Var};

use super::listing::{Line, Listing, Part};

pub(super) fn print(listing: &Listing) -> String {
    let mut variables = BTreeSet::new();
    let (mut returns, mut rules) = (String::new(), String::new());
    for part in &listing.parts {
        let mut used: BTreeSet<Var> = BTreeSet::new();
        for line in &part.rules {
            let arguments = line.targets.iter().chain(&line.call).flat_map(|target| &target.1);
            let polys = arguments.chain(line.guard.iter().map(|atom| atom.poly())).chain([&line.cost]);
            used.extend(polys.flat_map(Poly::occurrences).chain(line.parameters.iter().copied()));
            rules += &rule(part, line);
        }
        variables.extend(used.into_iter().map(|variable| format!(" {}", part.name(variable))));
        if let Some((location, result)) = &part.returns {
            returns += &format!(" ({location} {})", part.name(*result));
        }
    }
    if !returns.is_empty() {
        returns = format!("(RETURNS{returns})\n");
    }
    let (start, variables) = (&listing.parts[0].start, String::from_iter(variables));
    format!("(GOAL COMPLEXITY)\n(STARTTERM (FUNCTIONSYMBOLS {start}))\n(VAR{variables})\n{returns}(RULES\n{rules})\n")
}

fn rule(part: &Part, line: &Line) -> String {
    let name = |variable| part.name(variable);
    let application = |(symbol, arguments): &(String, Vec<Poly>), last: Option<String>| {
        let arguments: Vec<String> = arguments.iter().map(|argument| argument.display(&name)).chain(last).collect();
        format!("{symbol}({})", arguments.join(", "))
    };
    let parameters: Vec<String> = line.parameters.iter().copied().map(name).collect();
    let arrow =
        if line.cost == Poly::constant(1) { "->".into() } else { format!("-{{{}}}>", line.cost.display(&name)) };
    let call = line.call.as_ref().map(|call| application(call, None));
    let targets: Vec<String> = line.targets.iter().map(|target| application(target, call.clone())).collect();
    let atoms: Vec<String> = line.guard.iter().map(|atom| atom.display(&name)).collect();
    let guard = if atoms.is_empty() { String::new() } else { format!(" :|: {}", atoms.join(" && ")) };
    format!(
        "  {}({}) {arrow} Com_{}({}){guard}\n",
        line.source,
        parameters.join(", "),
        targets.len(),
        targets.join(", ")
    )
}
