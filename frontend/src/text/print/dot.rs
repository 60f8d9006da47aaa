//! Draws programs for Graphviz: a box per function, a node per location and an edge per target of a rule.

use loopbound_core::{Bound, Function, FunctionId, Program, Rule, Var};

pub(super) fn print(program: &Program, functions: &[FunctionId]) -> String {
    let mut text = String::from("digraph {\n  node [shape=box, style=rounded];\n  edge [fontsize=10];\n");
    for id in functions {
        let (number, function) = (id.index(), &program.functions[id.index()]);
        let inputs: Vec<&str> = function.inputs.iter().map(|&input| function.name_of(input)).collect();
        let title =
            [format!("{}({})", function.name, inputs.join(", "))].into_iter().chain(function.unsupported.clone());
        text += &format!("  subgraph cluster_{number} {{\n    label={};\n", label(title));
        for (index, name) in function.locations.iter().enumerate() {
            let style = if index == function.start.index() { ", penwidth=3" } else { "" };
            text += &format!("    f{number}_{index} [label={}{style}];\n", label([name.clone()]));
        }
        for rule in &function.rules {
            for (at, target) in rule.targets().iter().enumerate() {
                let (from, to) = (rule.source.index(), target.location.index());
                let style = if rule.exact { "" } else { ", style=dashed" };
                let lines = label(describe_step(program, function, rule, at));
                text += &format!("    f{number}_{from} -> f{number}_{to} [label={lines}{style}];\n");
            }
        }
        text += "  }\n";
    }
    text + "}\n"
}

/// What a rule of `function` tests and does on the way to its target number `at`, a line for each part.
pub fn describe_step(program: &Program, function: &Function, rule: &Rule, at: usize) -> Vec<String> {
    let target = &rule.targets()[at];
    let name = |variable: Var| function.quoted_name(variable);
    let mut lines: Vec<String> = rule.guard.iter().map(|atom| format!("if {}", atom.display(&name))).collect();
    if let Some(call) = &rule.call {
        let arguments: Vec<String> = call.arguments.iter().map(|argument| argument.display(&name)).collect();
        let results: Vec<String> = call.results.iter().copied().map(name).collect();
        let assignment = if results.is_empty() { String::new() } else { results.join(", ") + " := " };
        lines.push(format!("{assignment}{}({})", program.functions[call.callee.index()].name, arguments.join(", ")));
    }
    let is_used = |sample: Var| target.update.values().any(|value| value.mentions(sample));
    let samples = rule.samples.iter().filter(|sample| is_used(sample.0));
    lines.extend(samples.map(|(sample, distribution)| format!("{} ~ {}", name(*sample), distribution.display(&name))));
    lines.extend(
        target.update.iter().map(|(&variable, value)| format!("{} := {}", name(variable), value.display(&name))),
    );
    if !rule.weights().is_empty() {
        lines.push(format!("with probability {}", super::probability(rule.weights(), at, &name)));
    } else if rule.targets().len() > 1 {
        lines.push(format!("one of {} targets that all run", rule.targets().len()));
    }
    if rule.cost != Bound::one() {
        lines.push(format!("cost {}", rule.cost.display(&name)));
    }
    lines
}

/// A quoted string in which nothing of the user's text is markup.
fn label(lines: impl IntoIterator<Item = String>) -> String {
    let escaped = |line: String| {
        line.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
    };
    format!("\"{}\"", lines.into_iter().map(escaped).collect::<Vec<_>>().join("\\n"))
}
