// The bound as a line, and the interpreter's runs as dots.

const PLOT = { height: 210, left: 48, right: 14, top: 12, bottom: 26 };
const MOST_NAMED_INPUTS = 6;

/** Round numbers from 0 to at least `most`. @param {number} most @returns {number[]} */
function ticks(most) {
  const rough = Math.max(most / 4, most < 2 ? 0.25 : 1);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const stride = unit * [1, 2, 5, 10].find((factor) => unit * factor >= rough);
  return Array.from({ length: Math.max(1, Math.ceil(most / stride)) + 1 }, (_, at) => at * stride);
}

/** @param {number} value @param {boolean} isShort */
function numeral(value, isShort = false) {
  const notation = value >= 1e15 ? "scientific" : isShort && value >= 1e4 ? "compact" : "standard";
  return value.toLocaleString("en", { notation, maximumFractionDigits: value < 100 ? 2 : 1 });
}

/** @param {object} plot @param {object} series @param {number} width @param {string} description */
function chart(plot, series, width, description) {
  const levels = ticks(Math.max(...series.bound, ...series.runs));
  const x = (size) => PLOT.left + (size / plot.sizes.at(-1)) * (width - PLOT.left - PLOT.right);
  const y = (count) => PLOT.top + (1 - count / levels.at(-1)) * (PLOT.height - PLOT.top - PLOT.bottom);
  const known = (counts) => counts.map((count, at) => [plot.sizes[at], count]).filter(([, count]) => count !== null);
  const line = known(series.bound).map(([size, count]) => `${x(size)},${y(count)}`);
  const floor = known(series.bound).map(([size]) => `${x(size)},${y(0)}`);
  const level = (count) => [
    svg("line.rule", { x1: PLOT.left, x2: width - PLOT.right, y1: y(count), y2: y(count) }),
    svg("text", { x: PLOT.left - 8, y: y(count) + 4, "text-anchor": "end" }, numeral(count, true)),
  ];
  const mark = (size, at) =>
    at % 3 === 0 && svg("text", { x: x(size), y: PLOT.height - 7, "text-anchor": "middle" }, size);
  const dot = ([size, count]) =>
    svg("circle.run", { cx: x(size), cy: y(count), r: 4 }, svg("title", {}, `size ${size}: ${numeral(count)}`));
  return svg(
    "svg.chart",
    { viewBox: `0 0 ${width} ${PLOT.height}`, role: "img", "aria-label": description },
    levels.map(level),
    plot.sizes.map(mark),
    svg("polygon.allowed", { points: [...line, ...floor.reverse()].join(" ") }),
    svg("polyline.bound", { points: line.join(" ") }),
    known(series.runs).map(dot),
  );
}

/** The inputs in terms of the size. @param {[string, string][]} inputs @returns {Child} */
function inputsInWords(inputs) {
  const values = { Up: "size", Down: "-size", Zero: "0", One: "1" };
  const named = inputs.length > MOST_NAMED_INPUTS ? inputs.filter(([, scale]) => scale !== "Up") : inputs;
  const parts = named.map(([name, scale]) => html("code", {}, `${visible(name)} = ${values[scale]}`));
  if (named.length < inputs.length) parts.push(`every ${named.length ? "other " : ""}input equal to the size`);
  return joined(parts, ", ");
}

/** @param {object?} plot @param {object} fn @param {object?} loop @param {number} width @returns {Child} */
function plotSection(plot, fn, loop, width) {
  const series = plot?.series.find((it) => it.of_loop === (loop?.id ?? null));
  if (!series) return null;
  const [hasBound, isMean] = [series.bound.length > 0, Boolean(expected(fn))];
  const last = series.runs.findLastIndex((count) => count !== null);
  const measure = `${isMean ? "mean" : "highest"} ${loop ? "count of iterations" : "cost"}`;
  const bound = series.bound[last] == null ? "" : `, and the bound is ${numeral(series.bound[last])}`;
  const reading = `At size ${plot.sizes[last]}, the ${measure} was ${numeral(series.runs[last])}${bound}.`;
  return html(
    "section.plot",
    {},
    html("h3", {}, hasBound ? "The bound against real runs" : "Real runs"),
    html(
      "p.legend",
      {},
      hasBound && html("span.key.of-bound", {}, `proved bound${isMean ? " on the expectation" : ""}`),
      html("span.key.of-runs", {}, `${isMean ? "mean" : "highest"} of ${plot.runs_per_size} interpreter runs`),
    ),
    chart(plot, series, width, reading),
    html(
      "p.caption",
      {},
      [reading, " The runs start from ", inputsInWords(plot.inputs), "."],
      isMean && " A sampled mean can stray above the bound.",
      (loop ?? fn).upper?.assuming.length > 0 && " They are held to the bound’s assumptions.",
      !plot.is_exact && " What the analysis does not track, such as the content of an array, is chosen at random.",
    ),
  );
}
