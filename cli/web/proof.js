// The argument for a function or a loop: each step in plain words, and then in formulas.

/** Whether the reader has last opened formulas, or closed them. */
let wantsFormulas = false;

/** @param {object} fn @param {object?} loop @param {string} question @returns {Child} */
function proofSection(fn, loop, question) {
  const steps = fn.proof.filter((step) => !loop || step.serves.includes(loop.id));
  const hasOwnSteps = steps.length > 0;
  const closing = question === "Runtime" && !loop && fn.upper && !fn.size_of && costSentence(fn);
  if (!hasOwnSteps && !closing) return null;
  return html(
    "section.proof",
    {},
    html("h3", {}, "Why"),
    hasOwnSteps && html("ol.steps", {}, steps.map(proofStep)),
    closing && html("p.closing", {}, closing),
    !loop && fn.recheck && recheckLine(fn.recheck),
  );
}

/** @param {object} step */
function proofStep(step) {
  const thoughts = step.explanation.split("\n").filter(Boolean);
  const [, subject] = step.claim.match(/^(.*?)(?:: |\.?$)/s);
  const lines = [step.claim, ...step.details].map((line) => html("li", {}, typeset(line)));
  const remember = (event) => (wantsFormulas = !event.target.parentElement.open);
  return html(
    "li",
    {},
    html("h4", {}, capitalised(typeset(subject))),
    thoughts.length > 0 &&
      html(
        "p",
        {},
        joined(
          thoughts.map((thought) => prose(thought, typeset)),
          " ",
        ),
      ),
    html(
      "details",
      { open: wantsFormulas || thoughts.length === 0 },
      html("summary", { click: remember }, "In formulas"),
      html("ul.formulas", {}, lines),
    ),
  );
}

/** @param {object} fn @returns {Child} */
function costSentence(fn) {
  if (fn.upper.bound === "0") return "No run goes round a loop or makes a call that counts.";
  return [
    "All its steps together, calls included, cost at most ",
    formula(fn.upper.bound),
    expected(fn) && " on average",
    ".",
  ];
}

/** @param {{confirmed: number, undecided: string[]}} recheck */
function recheckLine({ confirmed, undecided }) {
  const total = confirmed + undecided.length;
  return total > 0 && html("p.faint", {}, `Z3 confirms ${confirmed} of ${counted(total, "obligation")}.`);
}
