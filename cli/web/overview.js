// The parts of a project's overview: tallies, lists of findings, and the sortable table of functions.

/** More is added on demand, so that a large project opens at once. */
const ROWS_AT_ONCE = 300;
const FINDINGS_AT_ONCE = 10;

/**
 * @typedef {{name: string, file: string, line: number?, link: string, answer: Answer,
 * aside?: Child, count: number, remark: string}} Row
 */

/** @param {(number | string)[]} left @param {(number | string)[]} right */
function compareKeys(left, right) {
  const at = left.findIndex((value, index) => value !== right[index]);
  return at < 0 ? 0 : left[at] < right[at] ? -1 : 1;
}

/** @param {Row} row */
function tableRow({ name, file, line, link, answer, aside, count, remark }) {
  return html(
    "tr",
    {},
    html("th", { scope: "row" }, html("a", { href: link }, visible(name))),
    html("td", { title: answer.text }, pill(answer), aside && html("span.faint", {}, " ", aside)),
    html("td.count", {}, count || ""),
    html("td.place", {}, placeName(file, line)),
    html("td.remark", { title: remark }, remark.slice(0, 200)),
  );
}

/** @param {Row[]} rows @param {{answer: string, count: string, remark: string}} titles @returns {Child} */
function functionTable(rows, titles) {
  const columns = [
    { title: "Function", key: (row) => [row.name.toLowerCase()] },
    { title: titles.answer, key: (row) => row.answer.rank, isDescending: true },
    { title: titles.count, key: (row) => [row.count], isDescending: true },
    { title: "Place", key: (row) => [row.file, row.line ?? 0] },
  ];
  let [sortedBy, isDescending, most] = [columns[1], true, ROWS_AT_ONCE];
  const body = html("tbody");
  const more = html("button", { type: "button", click: () => update(most + ROWS_AT_ONCE) }, "Show more");
  const tally = html("span.faint", { role: "status" });
  const hint = `Filter by name, file or ${titles.answer.toLowerCase()}`;
  const search = html("input", { type: "search", placeholder: hint, "aria-label": hint, input: () => update() });
  const sort = (column) => {
    [sortedBy, isDescending] = [column, column === sortedBy ? !isDescending : Boolean(column.isDescending)];
    update();
  };
  const head = (column) =>
    html("th", { scope: "col" }, html("button", { type: "button", click: () => sort(column) }, column.title));
  const heads = columns.map(head);
  function update(limit = ROWS_AT_ONCE) {
    const wanted = typeset(search.value.trim()).toLowerCase();
    const shown = rows.filter((row) => `${row.name} ${row.file} ${row.answer.text}`.toLowerCase().includes(wanted));
    shown.sort((a, b) => compareKeys(sortedBy.key(a), sortedBy.key(b)) * (isDescending ? -1 : 1));
    most = limit;
    refill(body, shown.slice(0, most).map(tableRow));
    more.hidden = shown.length <= most;
    tally.textContent = shown.length < rows.length ? `${shown.length} of ${rows.length}` : "";
    heads.forEach(
      (it, at) => (it.ariaSort = columns[at] !== sortedBy ? null : isDescending ? "descending" : "ascending"),
    );
  }
  update();
  const table = html(
    "table",
    {},
    html("thead", {}, html("tr", {}, heads, html("th.remark", { scope: "col" }, titles.remark))),
    body,
  );
  const bar = html("div.table-bar", {}, html("h2", {}, "Functions"), tally, search);
  return rows.length > 0 && html("section", {}, bar, html("div.table", {}, table), more);
}

/** @param {[number, Tone, string][]} tiles */
function tallies(tiles) {
  const tile = ([count, tone, words]) =>
    html("li", {}, html(`strong.${count ? tone : "faint"}`, {}, count.toLocaleString("en")), " ", words);
  return html("ul.tallies", {}, tiles.map(tile));
}

/** @template T @param {string} title @param {T[]} items @param {(item: T) => Child} show @returns {Child} */
function listSection(title, items, show) {
  const entries = (part) => part.map((item) => html("li", {}, show(item)));
  const list = html("ul.findings", {}, entries(items.slice(0, FINDINGS_AT_ONCE)));
  const showAll = (event) => {
    filled(list, [], {}, entries(items.slice(FINDINGS_AT_ONCE)));
    list.children[FINDINGS_AT_ONCE].querySelector("a")?.focus();
    event.target.remove();
  };
  const more =
    items.length > FINDINGS_AT_ONCE && html("button", { type: "button", click: showAll }, `Show all ${items.length}`);
  return items.length > 0 && html("section", {}, html("h2", {}, title), list, more);
}
