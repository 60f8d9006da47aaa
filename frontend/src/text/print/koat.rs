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
            let read = polys.flat_map(Poly::occurrences).filter(|it| line.samples.iter().all(|sample| sample.0 != *it));
            used.extend(read.chain(line.parameters.iter().copied()));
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
    let goal = match listing.parts[0].size_goal {
        Some(variable) => format!("EXPECTEDSIZE {}", listing.parts[0].name(variable)),
        None if listing.parts.iter().flat_map(|part| &part.rules).any(Line::is_probabilistic) => {
            "EXPECTEDCOMPLEXITY".into()
        }
        None => "COMPLEXITY".into(),
    };
    format!("(GOAL {goal})\n(STARTTERM (FUNCTIONSYMBOLS {start}))\n(VAR{variables})\n{returns}(RULES\n{rules})\n")
}

fn rule(part: &Part, line: &Line) -> String {
    let name = |variable| part.name(variable);
    let sample = |variable: Var| line.samples.iter().find(|sample| sample.0 == variable);
    let name_or_sample = |variable| sample(variable).map_or_else(|| name(variable), |it| it.1.display(&name));
    // A sample on its own may be read as an increment.
    let argument = |poly: &Poly| {
        format!(
            "{}{}",
            if poly.as_var().and_then(sample).is_some() { "0 + " } else { "" },
            poly.display(&name_or_sample)
        )
    };
    let application = |(symbol, arguments): &(String, Vec<Poly>), last: Option<String>| {
        let arguments: Vec<String> = arguments.iter().map(argument).chain(last).collect();
        format!("{symbol}({})", arguments.join(", "))
    };
    let parameters: Vec<String> = line.parameters.iter().copied().map(name).collect();
    let arrow =
        if line.cost == Poly::constant(1) { "->".into() } else { format!("-{{{}}}>", line.cost.display(&name)) };
    let call = line.call.as_ref().map(|call| application(call, None));
    let targets: Vec<String> = line.targets.iter().map(|target| application(target, call.clone())).collect();
    let atoms: Vec<String> = line.guard.iter().map(|atom| atom.display(&name)).collect();
    let guard = if atoms.is_empty() { String::new() } else { format!(" :|: {}", atoms.join(" && ")) };
    let branch = |(at, target)| format!("{}:{target}", super::probability(&line.weights, at, &name));
    let right = match line.weights.is_empty() {
        true => format!("Com_{}({})", targets.len(), targets.join(", ")),
        false => targets.iter().enumerate().map(branch).collect::<Vec<_>>().join(" :+: "),
    };
    format!("  {}({}) {arrow} {right}{guard}\n", line.source, parameters.join(", "))
}
