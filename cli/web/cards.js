// Small blocks that every page uses.

/** @param {[string, Child][]} rows those without a value are left out @returns {Child} */
function facts(rows) {
  const shown = rows.filter(([, value]) => value);
  return (
    shown.length > 0 &&
    html(
      "dl.facts",
      {},
      shown.map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]),
    )
  );
}

/** @param {object} failure @returns {HTMLElement} */
function failureCard({ message, line, excerpt }) {
  const quoted =
    excerpt && html("pre", {}, `${line} | `, visible(excerpt[0]), html("mark", {}, visible(excerpt[1]) || " "));
  return html("div.failure", {}, html("p", {}, visible(message)), quoted);
}

/** The place beside the listing. @returns {HTMLElement} */
const emptyPanel = () => html("section.panel", { "aria-label": "Result", tabindex: -1 });
