//! Witnesses of non-termination.
//!
//! A waypoint speaks of the first time that the run reaches its place after the waypoint before it.

use std::collections::BTreeSet;

use loopbound_core::{FunctionId, Hang, Move, Position, Var};
use loopbound_frontend::unstable::Witness;
use serde_json::{Value, json};

use super::document::Subject;

/// The closing parenthesis of a call, and what it returns.
type Returned = (Position, String);

impl Subject<'_> {
    /// The results of unknown functions on the way, then the loop or call that recurs for ever. The choices within the
    /// cycle may differ from round to round, so they are left open.
    pub fn violation(&self, hang: &Hang) -> Option<String> {
        let (mut stem, mut seen, mut is_lost) = (Vec::new(), BTreeSet::new(), false);
        for step in &hang.stem {
            // Rounds that are left out make calls that have been made before. The way is known again at a new one.
            is_lost |= !step.omitted_rounds.is_zero();
            for (place, value) in self.results(step) {
                is_lost &= !seen.insert(place);
                stem.extend((!is_lost).then_some((place, value)));
            }
        }
        Some(self.lasso(&stem, vec![self.recurrence(hang)?]))
    }

    /// The same of a run that has been made on exact bits and memory, with the results that repeat as its cycle.
    pub fn violation_by(&self, run: &Witness) -> Option<String> {
        let is_own = |id: usize| self.program.functions[id].file.is_none();
        let results = Vec::from_iter(run.choices.iter().map(|it| {
            let place = self.syntax.end_of_call(it.position, &it.callee).filter(|_| is_own(it.caller))?;
            it.value.parse::<i128>().ok().map(|_| (place, literal(it.value.clone())))
        }));
        // A call that cannot be named leaves the validator a choice, and the later results may depend on it.
        let named = Vec::from_iter(results.iter().cloned().map_while(|it| it));
        if let Some(first) = run.first_repeated.filter(|&first| named.len() == results.len() && first < named.len()) {
            return Some(self.lasso(&named[..first], named[first..].iter().map(|it| self.returning(it)).collect()));
        }
        let function = &self.program.functions[run.function];
        let cycle = match &run.places {
            Some(places) => {
                let place = *places.first().filter(|it| it.line > 0 && is_own(run.function))?;
                self.round(place, run.function == run.entry && run.nest.len() == places.len())
            }
            None => self.descent(self.syntax.end_of_call(run.call.filter(|call| is_own(call.0))?.1, &function.name)?),
        };
        Some(self.lasso(&named, vec![cycle]))
    }

    fn lasso(&self, stem: &[Returned], cycle: Vec<Value>) -> String {
        let segment = |mut waypoint: Value, action: &str| {
            waypoint["action"] = json!(action);
            json!({"segment": [{"waypoint": waypoint}]})
        };
        let stem = stem.iter().map(|result| segment(self.returning(result), "follow"));
        let content = stem.chain(cycle.into_iter().map(|waypoint| segment(waypoint, "cycle")));
        self.document([("violation_sequence", content.collect())])
    }

    fn returning(&self, (place, value): &Returned) -> Value {
        let constraint = json!({"value": format!("\\result == {value}"), "format": "ext_c_expression"});
        json!({"type": "function_return", "location": self.location(*place), "constraint": constraint})
    }

    /// Each result of an unknown function that the step reads.
    fn results(&self, step: &Move) -> Vec<Returned> {
        let function = &self.program.functions[step.function.index()];
        let result = |&(variable, start): &(Var, Position)| {
            let (_, value) = step.temporaries.iter().find(|it| it.0 == variable)?;
            let place = self.syntax.end_of_call(start, function.name_of(variable).trim_end_matches("()"))?;
            Some((place, literal(value.to_string())))
        };
        function.outside_results.iter().filter(|_| function.file.is_none()).filter_map(result).collect()
    }

    fn recurrence(&self, hang: &Hang) -> Option<Value> {
        let own = |id: FunctionId| Some(&self.program.functions[id.index()]).filter(|it| it.file.is_none());
        let Some(id) = hang.source_loop.filter(|_| !hang.is_recursion) else {
            let place = hang.cycle.iter().find_map(|step| {
                let rule = &own(step.function)?.rules[step.rule.index()];
                self.syntax.end_of_call(rule.position, &self.program.functions[rule.call.as_ref()?.callee.index()].name)
            });
            return Some(self.descent(place?));
        };
        let it = Some(&own(hang.function)?.loops[id.index()]).filter(|it| it.position.line > 0)?;
        Some(self.round(it.position, hang.function == self.entry && it.parent.is_none() && it.callee.is_none()))
    }

    fn descent(&self, call: Position) -> Value {
        json!({"type": "function_enter", "location": self.location(call)})
    }

    /// The condition of a loop that is entered more than once may fail before the run hangs, so its body is named.
    fn round(&self, place: Position, is_entered_once: bool) -> Value {
        let body = self.syntax.first_in_loop(place).filter(|_| !is_entered_once);
        let (kind, constraint) = match self.syntax.loop_keyword(place).filter(|_| body.is_none()) {
            Some(_) => ("branching", json!({"value": "true"})),
            None => ("assumption", json!({"value": "1", "format": "c_expression"})),
        };
        json!({"type": kind, "location": self.location(body.unwrap_or_else(|| self.syntax.past_labels(place))), "constraint": constraint})
    }
}

/// A number beyond `long long` needs a suffix.
fn literal(digits: String) -> String {
    if digits.parse::<i64>().is_ok() { digits } else { digits + "ULL" }
}
