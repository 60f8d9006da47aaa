// Draws the transition graph at the places that the layout has given.

const CAPTION_LINE = 14;
const GRAPH_MARGIN = 12;
/** A wider graph scrolls instead of shrinking further. */
const SMALLEST_SCALE = 0.8;

/** @param {number[][]} points @returns {string} a curve from the first to the last, drawn towards the others */
function curve(points) {
  const bends = points.slice(1, -1).map(([x, y], at, inner) => {
    const [nextX, nextY] = points[at + 2];
    return `Q${x},${y} ${at === inner.length - 1 ? [nextX, nextY] : [(x + nextX) / 2, (y + nextY) / 2]}`;
  });
  return `M${points[0]} ${bends.join(" ") || `L${points.at(-1)}`}`;
}

/** @param {object} node */
function selfLoop({ centre: [x, y], size: [width] }) {
  const edge = x + width / 2;
  return `M${edge - 2},${y - 8} C${edge + 36},${y - 26} ${edge + 36},${y + 26} ${edge - 1},${y + 8}`;
}

/** @param {object} graph @returns {number[]} left, top, width and height */
function extent({ nodes, arrows }) {
  const corners = ([x, y], [width, height]) => [-1, 1].map((side) => [x + (side * width) / 2, y + (side * height) / 2]);
  const points = [
    ...nodes.flatMap((node) => corners(node.centre, node.size)),
    ...arrows.flatMap((arrow) => [...arrow.points, ...corners(arrow.caption_centre, arrow.caption_size)]),
  ];
  const [left, top] = [0, 1].map((axis) => Math.min(...points.map((point) => point[axis])) - GRAPH_MARGIN);
  const [right, bottom] = [0, 1].map((axis) => Math.max(...points.map((point) => point[axis])) + GRAPH_MARGIN);
  return [left, top, right - left, bottom - top];
}

/** @param {object} arrow */
function caption(arrow) {
  const {
    caption: lines,
    caption_centre: [x, y],
    caption_size: [width, height],
  } = arrow;
  const [left, top] = [x - width / 2, y - height / 2];
  const anchor = arrow.points.length ? { x, "text-anchor": "middle" } : { x: left + 4 };
  const line = (text, at) => svg("text", { ...anchor, y: top + CAPTION_LINE * (at + 0.78) }, typeset(text));
  return lines.length > 0 && [svg("rect", { x: left, y: top, width, height, rx: 3 }), lines.map(line)];
}

/** @param {object} arrow @param {string} title @returns {Child} */
function arrowInWords(arrow, title) {
  const path = (step) => {
    const remarks = [step.line > 0 && `line ${step.line}`, !step.is_exact && "approximate"].filter(Boolean).join(", ");
    return html(
      "li",
      {},
      typeset(step.text.join("; ") || "nothing changes"),
      remarks && html("span.faint", {}, ` (${remarks})`),
    );
  };
  const rest = arrow.count - arrow.steps.length;
  return [
    html("h4", {}, title),
    html("ul.formulas", {}, arrow.steps.map(path), rest > 0 && html("li", {}, `and ${rest} more`)),
  ];
}

/**
 * @param {object} illustration @param {object} fn @param {object?} loop @param {number} room the width at hand
 * @param {{showLines: (lines: number[]) => void, chooseLoop: (loop: number?) => void}} actions @returns {Child}
 */
function graphSection({ graph, lasso }, fn, loop, room, actions) {
  if (!graph)
    return (
      fn.loops.length > 0 &&
      html(
        "p.note",
        {},
        prose(
          "The graph is too large, or the time too short, to draw it here. `loopbound convert --to dot` prints it.",
        ),
      )
    );
  const nodes = new Map(graph.nodes.map((node) => [node.id, node]));
  const detail = html("div.arrow-detail", { "aria-live": "polite" });
  const point = (shape, lines) => {
    picture.querySelector(".pointed")?.classList.remove("pointed");
    shape.classList.add("pointed");
    actions.showLines(lines);
  };
  const drawArrow = (arrow) => {
    const title = `From ${visible(nodes.get(arrow.from).name)} to ${visible(nodes.get(arrow.to).name)}`;
    const isEndless = lasso?.cycle.arrows.some(([from, to]) => from === arrow.from && to === arrow.to);
    const kind = isEndless ? "endless" : arrow.rounds.includes(loop?.id) ? "chosen" : "plain";
    const d = arrow.points.length ? curve(arrow.points) : selfLoop(nodes.get(arrow.from));
    const press = () => {
      point(
        shape,
        arrow.steps.map((step) => step.line),
      );
      refill(detail, arrowInWords(arrow, title));
    };
    const paths = [svg("path.reach", { d }), svg("path.stroke", { d, "marker-end": `url(#head-${kind})` })];
    const shape = svg(`g.arrow.${kind}`, pressable(title, press), paths, caption(arrow));
    return shape;
  };
  const drawNode = (node) => {
    const [[x, y], [width, height]] = [node.centre, node.size];
    const own = fn.loops.findIndex((it) => it.id === node.head_of);
    const press = () => (own >= 0 ? actions.chooseLoop(own) : point(shape, [node.line]));
    const kind = loop && node.head_of === loop.id ? "chosen" : node.head_of === null ? "plain" : "head";
    const shape = svg(
      `g.node.${kind}`,
      { ...pressable(own >= 0 ? `Loop at ${node.name}` : node.name, press), "data-focus": `node ${node.id}` },
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: node.head_of === null ? 6 : 15 }),
      svg("text", { x, y: y + 4, "text-anchor": "middle" }, visible(node.name)),
    );
    return shape;
  };
  const head = (kind) => {
    const box = {
      viewBox: "0 0 8 8",
      refX: 7,
      refY: 4,
      markerWidth: 8,
      markerHeight: 8,
      markerUnits: "userSpaceOnUse",
    };
    return svg(`marker.${kind}`, { id: `head-${kind}`, orient: "auto", ...box }, svg("path", { d: "M0,0 8,4 0,8z" }));
  };
  const box = extent(graph);
  const scale = Math.max(SMALLEST_SCALE, Math.min(1, (room - 4) / box[2]));
  const picture = svg(
    "svg",
    {
      viewBox: box.join(" "),
      width: box[2] * scale,
      height: box[3] * scale,
      role: "group",
      "aria-label": "Transition graph",
    },
    svg("defs", {}, ["plain", "chosen", "endless"].map(head)),
    graph.arrows.map(drawArrow),
    graph.nodes.map(drawNode),
  );
  const hint = [
    "Choose an arrow to see what it tests and changes, and where in the source.",
    lasso && " Red arrows form the endless cycle.",
  ];
  return html(
    "section.graph",
    {},
    html("h3", {}, "Transition graph"),
    html("div.canvas", {}, picture),
    html("p.caption", {}, hint),
    detail,
  );
}
