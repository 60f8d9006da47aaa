// The listing: coloured lines, with each function's and loop's answer beside them.

const KEYWORDS = new Set(
  `auto bool break case char const continue default do double else enum extern float for goto if inline int long
   register restrict return short signed size_t sizeof static struct switch typedef union unsigned void volatile
   while`.split(/\s+/),
);
// The groups: comment, string, directive, number, word.
const C_TOKENS =
  /(\/\/.*|\/\*[^]*?(?:\*\/|$(?![^])))|("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')|(^[ \t]*#[ \t]*\w+)|(\b\d[\w.]*)|(\w+)/gm;
const SYSTEM_TOKENS = /([#;].*)|("[^"\n]*")|(->|:\|:|(?<=\()[A-Z]{3,}\b|(?<=^\()[a-z-]+)|(\b\d+\b)|(\w+)/gm;
/** Of a longer file, only this many lines around the chosen function are listed. */
const MOST_LINES = 4000;

/** @param {string} text @param {boolean} isC @returns {[string, string][][]} each line's pieces, with their kinds */
function colouredLines(text, isC) {
  const lines = [[]];
  const add = (piece, kind) =>
    piece.split("\n").forEach((part, at) => {
      if (at > 0) lines.push([]);
      if (part) lines.at(-1).push([part, kind]);
    });
  let done = 0;
  for (const match of text.matchAll(isC ? C_TOKENS : SYSTEM_TOKENS)) {
    const isKeyword = match[3] || (isC && KEYWORDS.has(match[5]));
    const kind = match[1] ? "comment" : match[2] ? "string" : isKeyword ? "keyword" : match[4] && "number";
    if (!kind) continue;
    add(text.slice(done, match.index), "");
    add(match[0], kind);
    done = match.index + match[0].length;
  }
  add(text.slice(done), "");
  return lines;
}

class Listing {
  /** @param {(text: string) => string} shown how to show a piece of the text */
  constructor(shown) {
    this.shown = shown;
    this.lines = html("div.lines");
    this.sheet = html("div.sheet", {}, this.lines);
    this.element = html("div.listing", {}, this.sheet);
    this.first = 1;
  }

  /** @param {string} text @param {boolean} isC @param {number?} around the line to centre a long text on */
  setText(text, isC, around) {
    const all = colouredLines(text.replace(/\r\n?/g, "\n"), isC);
    const most = around ? MOST_LINES : all.length;
    this.first = Math.max(1, Math.min(around - most / 4, all.length - most + 1));
    const piece = ([part, kind]) => (kind ? html(`span.${kind}`, {}, this.shown(part)) : this.shown(part));
    const row = (pieces, at) =>
      html("div.line", { "data-line": this.first + at }, html("span.code", {}, pieces.map(piece)));
    this.lines.replaceChildren(
      filled(new DocumentFragment(), [], {}, all.slice(this.first - 1, this.first - 1 + most).map(row)),
    );
  }

  /** @param {number?} line @returns {HTMLElement | undefined} */
  row(line) {
    return line ? this.lines.children[line - this.first] : undefined;
  }

  /** @param {number?} line @param {HTMLElement} element */
  addBeside(line, element) {
    const row = this.row(line);
    (row?.querySelector(".beside") ?? row?.appendChild(html("span.beside")))?.append(element);
  }

  /** @param {object} file @param {string} question @param {(fn: number, loop: number?) => void} choose */
  annotate(file, question, choose) {
    const badge = (answer, subject, fn, loop) => {
      const { upper } = file.functions[fn].loops[loop] ?? file.functions[fn];
      const text = (upper ? expected(file.functions[fn]) : "") + answer.text;
      const attributes = {
        type: "button",
        "data-choice": `${fn}/${loop}`,
        title: subject,
        click: () => choose(fn, loop),
      };
      return html(`button.pill.${answer.tone}`, { ...attributes, "aria-label": `${subject}: ${text}` }, text);
    };
    file.functions.forEach((fn, index) => {
      if (!isListed(file, fn)) return;
      const own = badge(answerOf(fn, question), `Function ${fn.name}`, index, null);
      own.classList.add("of-function");
      this.addBeside(fn.line, own);
      fn.loops.forEach((loop, at) =>
        this.addBeside(loop.line, badge(loopAnswerOf(fn, loop, question), `Loop at line ${loop.line}`, index, at)),
      );
    });
  }

  /** @param {number} fn @param {number?} loop */
  press(fn, loop) {
    for (const badge of this.lines.querySelectorAll("[data-choice]")) {
      badge.setAttribute("aria-pressed", badge.dataset.choice === `${fn}/${loop}`);
    }
  }

  /** Gives these lines alone a class, and brings the first into view. @param {string} kind @param {number[]} lines */
  mark(kind, lines) {
    this.lines.querySelectorAll(`.${kind}`).forEach((row) => row.classList.remove(kind));
    const rows = present(lines.map((line) => this.row(line)));
    rows.forEach((row) => row.classList.add(kind));
    const { scrollTop, clientHeight } = this.element;
    const top = rows[0]?.offsetTop;
    if (top < scrollTop || top > scrollTop + clientHeight - 40) this.element.scrollTop = top - clientHeight / 5;
  }
}

/**
 * Whether the function's lines are those of the file's text. A task's text is that of its C.
 * @param {object} file
 * @param {object} fn
 */
const isListed = (file, fn) => fn.file === null || fn.file === file.illustrations?.behind_task;
