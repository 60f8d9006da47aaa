// Results in words and in mathematical type.

/** @typedef {"good" | "doubtful" | "bad"} Tone */
/** @typedef {{text: string, tone: Tone, rank: number[]}} Answer A higher rank is worse. */

/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} text */
const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** Spells out the characters that would hide or reorder the text around them. @param {string} text */
function visible(text) {
  const spelt = (character) => `\\u{${character.codePointAt(0).toString(16)}}`;
  return text.replace(/[\0-\x08\x0b\x0e-\x1f\x7f\u202a-\u202e\u2066-\u2069]/g, spelt);
}

/** Sets the operators of a formula. What stands in backticks is a name, and stays as it is. @param {string} text */
function typeset(text) {
  const signs = { "<=": "≤", ">=": "≥", "*": "·", Omega: "Ω" };
  const raised = (power) => [...power].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit]).join("");
  const isCompound = (name) => name.replace(/\[[^[\]]*\]|\([^()]*\)/g, "").includes(" ");
  const operators = /`([^`]*)`|\^(\d+)|<=|>=|(?<=[\w)`])\*(?=[\w(`])|\bOmega(?=\()/g;
  return visible(text).replace(operators, (whole, name, power) => {
    if (name !== undefined)
      return isCompound(name) && whole !== text && !text.includes(`(${whole})`) ? `(${name})` : name;
    return power ? raised(power) : signs[whole];
  });
}

/** @param {string} text */
const formula = (text) => html("code", {}, typeset(text));

/** A sentence whose backticks hold formulas or code. @param {string} text @param {(text: string) => string} set */
const prose = (text, set = visible) =>
  text.split("`").map((part, at) => (at % 2 ? html("code", {}, set(part)) : visible(part)));

/** @param {{upper: object?, lower: object?}} subject a function or a loop @returns {Answer} */
function orderOf({ upper, lower }) {
  if (!upper) return { text: "no bound", tone: "bad", rank: [1] };
  const order = typeset(lower?.fixes_order ? upper.order.replace("O", "Θ") : upper.order);
  const isConditional = upper.assuming.length > 0;
  const rank = [0, ...upper.rank, Number(isConditional)];
  return { text: isConditional ? `${order} if…` : order, tone: isConditional ? "doubtful" : "good", rank };
}

/** @param {object} fn @param {string} question @returns {Answer} */
function answerOf(fn, question) {
  if (question === "Termination") {
    const [tone, rank] = { Yes: ["good", 0], Maybe: ["doubtful", 1], No: ["bad", 2] }[fn.termination];
    return { text: fn.termination.toUpperCase(), tone, rank: [rank] };
  }
  return !fn.upper && fn.termination === "No" ? { text: "can run forever", tone: "bad", rank: [2] } : orderOf(fn);
}

/** @param {object} fn @param {object} loop @param {string} question @returns {Answer} */
function loopAnswerOf(fn, loop, question) {
  const hangs = fn.hang && !fn.hang.is_recursion && fn.hang.function === fn.name && fn.hang.line === loop.line;
  if (hangs && !loop.upper) return { text: "endless", tone: "bad", rank: [2] };
  if (question !== "Termination") return orderOf(loop);
  if (fn.termination === "Yes") return { text: "ends", tone: "good", rank: [0] };
  return { text: loop.reason ? "may not end" : "loop", tone: loop.reason ? "doubtful" : "neutral", rank: [1] };
}

/** @param {Answer} answer */
const pill = (answer) => html(`span.pill.${answer.tone}`, {}, answer.text);

/** @param {object} fn */
const expected = (fn) => (fn.ends_almost_surely === null ? "" : "expected ");

/** What qualifies a bound in a headline. @param {object} fn @param {object} upper */
const manner = (fn, upper) =>
  (expected(fn) && " in expectation") + (upper.assuming.length ? ", under assumptions" : "");

/** What a function's bound is on. @param {object} fn */
const quantity = (fn) => expected(fn) + (fn.size_of ? `largest |${fn.size_of}|` : "cost");

/** @param {object} fn @param {string} question @returns {Child[]} */
function headline(fn, question) {
  const answer = answerOf(fn, question);
  const name = html("code", {}, visible(fn.name));
  const stressed = (text) => html(`strong.${answer.tone}`, {}, text);
  if (question === "Termination") {
    const claims = { Yes: ["every run of ", name, " ends"], No: [name, " can run forever"] };
    return [stressed(answer.text), ", ", claims[fn.termination] ?? ["no proof that ", name, " ends"]];
  }
  if (fn.upper) {
    const subject = fn.size_of && `The size of ${visible(fn.size_of)} in `;
    return [subject, name, " is ", stressed(answer.text.replace(" if…", "")), manner(fn, fn.upper)];
  }
  if (fn.termination === "No") return [name, " ", stressed("can run forever")];
  return [name, fn.termination === "Yes" ? " ends, but has " : " has ", stressed("no proved bound")];
}

/** @param {object} lower @returns {Child} */
function worstCase(lower) {
  if (lower.is_unbounded) return "has no limit, even for fixed inputs";
  if (!lower.is_polynomial) return "grows faster than every polynomial";
  if (lower.fixes_order) return "really is of this order";
  return [
    lower.is_tight ? "is " : "is at least ",
    formula(lower.order.replace("Omega", lower.is_tight ? "Θ" : "Ω")),
    ", with n the largest absolute input",
  ];
}

/** @param {string} file @param {number?} line */
const placeName = (file, line) => visible(file) + (line ? `:${line}` : "");
