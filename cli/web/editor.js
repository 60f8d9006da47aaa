// The page of `serve`. A transparent text field lies on the listing, which shows its text in colour with the answers.

const DRAFT = "loopbound-draft-1";

/** @param {string} label @param {[string | number, string][]} options @param {(event: Event) => void} change */
function picker(label, options, change) {
  const select = html(
    "select",
    { name: label.toLowerCase(), change },
    options.map(([value, text]) => html("option", { value }, text)),
  );
  return { select, element: html("label.picker", {}, html("span", {}, label), select) };
}

/** @param {string} name @param {string} label @param {boolean} checked */
function checkbox(name, label, checked) {
  const input = html("input", { type: "checkbox", name, checked });
  return { input, element: html("label", {}, input, label) };
}

/** Carries the indentation over to a new line. @param {KeyboardEvent} event */
function keepIndentation(event) {
  if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
  const { value, selectionStart } = event.target;
  const before = value.slice(0, selectionStart);
  const line = before.slice(before.lastIndexOf("\n") + 1);
  // This is the only way to insert text that Undo knows of.
  if (document.execCommand("insertText", false, `\n${line.match(/^[ \t]*/)[0]}`)) event.preventDefault();
}

class Editor {
  /** @type {AbortController?} */
  running = null;
  /** @type {{file: object, question: string, text: string}?} */
  result = null;
  /** The text as it was last edited, which an example must not destroy. */
  draft = "";

  constructor() {
    // The text must keep its length to stay under the caret.
    this.listing = new Listing((text) => text);
    this.panel = new Panel(emptyPanel(), this.listing, (fn, loop) => this.choose(fn, loop));
    const plainText = { spellcheck: "false", autocapitalize: "off", autocomplete: "off", wrap: "off" };
    this.field = html("textarea", {
      "aria-label": "Program",
      ...plainText,
      input: () => this.edited(),
      keydown: keepIndentation,
    });
    this.listing.sheet.prepend(this.field);
    const titles = data.examples.map((example, at) => [at, example.title]);
    this.example = picker("Example", [["", "Your own"], ...titles], (event) => this.load(event.target.value));
    this.goal = picker(
      "Goal",
      [
        ["Runtime", "Runtime bound"],
        ["Termination", "Termination"],
      ],
      () => this.analyse(),
    );
    this.lower = checkbox("lower", "Prove lower bounds too", false);
    this.unbounded = checkbox("unbounded", "Integers never wrap", false);
    this.techniques = data.techniques.map((name) => checkbox(name, name, true));
    this.start = html(
      "button.primary",
      { type: "button", title: "Ctrl+Enter", click: () => this.analyse() },
      "Analyse",
    );
    this.stop = html("button.cancel", { type: "button", disabled: true, click: () => this.cancel() }, "Cancel");
    this.status = html("span.status", { role: "status" });
    this.options = html(
      "details.options",
      {},
      html("summary", {}, "Options"),
      html(
        "div.menu",
        {},
        html("fieldset", {}, html("legend", {}, "Analysis"), this.lower.element, this.unbounded.element),
        html(
          "fieldset.techniques",
          {},
          html("legend", {}, "Techniques"),
          this.techniques.map((it) => it.element),
        ),
      ),
    );
  }

  mount() {
    const controls = html(
      "div.controls",
      {},
      this.example.element,
      this.goal.element,
      this.options,
      this.start,
      this.stop,
      this.status,
    );
    document.body.append(
      masthead(controls),
      html("main.workspace.editing", {}, this.listing.element, this.panel.element),
    );
    addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) this.analyse();
      else if (event.key === "Escape" && this.options.open) this.options.open = false;
      else if (event.key === "Escape") this.cancel();
    });
    addEventListener("click", (event) => (this.options.open &&= this.options.contains(event.target)));
    this.draft = this.withStorage((storage) => storage.getItem(DRAFT)) ?? "";
    this.load(this.draft ? "" : "0");
  }

  /** A browser may refuse storage; a reload then loses the draft. @param {(storage: Storage) => any} use */
  withStorage(use) {
    try {
      return use(sessionStorage);
    } catch {
      return null;
    }
  }

  /** @param {string} choice the number of an example, or nothing for the draft */
  load(choice) {
    const { text, question } = data.examples[choice] ?? { text: this.draft, question: this.goal.select.value };
    [this.field.value, this.goal.select.value] = [text, question];
    this.offerDraft(choice);
    this.colour();
    this.analyse();
  }

  /** @param {string} choice */
  offerDraft(choice) {
    const [own] = this.example.select.options;
    own.hidden = own.disabled = choice !== "" && !this.draft;
    this.example.select.value = choice;
  }

  colour() {
    const text = this.field.value;
    this.listing.setText(text, !/^\s*\((?:RULES|format|declare-sort)\b/m.test(text), null);
  }

  edited() {
    this.draft = this.field.value;
    this.offerDraft("");
    this.withStorage((storage) => storage.setItem(DRAFT, this.draft));
    this.colour();
    this.revealCaret();
    this.panel.element.classList.add("stale");
    if (!this.running) this.status.textContent = "Edited: Ctrl+Enter analyses";
  }

  /** The field grows only after an edit, too late for the browser to follow the caret to a new line. */
  revealCaret() {
    const lines = this.field.value.slice(0, this.field.selectionEnd).split("\n");
    const { element } = this.listing;
    const { offsetTop, offsetHeight } = this.listing.row(lines.length);
    const lowest = offsetTop + 2 * offsetHeight - element.clientHeight;
    element.scrollTop = Math.min(offsetTop, Math.max(element.scrollTop, lowest));
    if (!lines.at(-1).trim()) element.scrollLeft = 0;
  }

  /** @param {AbortController?} running @param {string} status */
  setState(running, status) {
    if (!running && document.activeElement === this.stop) this.start.focus();
    [this.running, this.stop.disabled, this.status.textContent] = [running, !running, status];
    this.panel.element.ariaBusy = String(Boolean(running));
  }

  cancel() {
    if (!this.running) return;
    this.running.abort();
    this.setState(null, "Cancelled.");
    this.panel.showInstead(
      html("h2", {}, "Cancelled"),
      html("p.faint", {}, "The analysis was stopped before it had an answer."),
    );
    this.panel.element.classList.remove("stale");
    this.colour();
  }

  async analyse() {
    this.running?.abort();
    const running = new AbortController();
    const submission = {
      text: this.field.value,
      question: this.goal.select.value,
      lower: this.lower.input.checked,
      integers: this.unbounded.input.checked ? "Unbounded" : "C",
      disable: this.techniques.filter((it) => !it.input.checked).map((it) => it.input.name),
    };
    this.options.open = false;
    this.setState(running, "Analysing…");
    const request = {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(submission),
    };
    const file = await fetch("analysis", { ...request, signal: running.signal })
      .then(async (response) => (response.ok ? response.json() : { failure: { message: await response.text() } }))
      .catch(() => ({ failure: { message: "The server does not answer. Is loopbound serve still running?" } }));
    if (running.signal.aborted) return;
    const time = `${file.timed_out ? "Cut short after" : "Done in"} ${file.seconds?.toFixed(2)} s.`;
    this.setState(null, file.failure ? "Not analysed." : time);
    this.present({ file, ...submission });
  }

  /** @param {{file: object, question: string, text: string}} result */
  present(result) {
    const { file, question, text } = (this.result = result);
    const isCurrent = text === this.field.value;
    this.colour();
    this.panel.element.classList.toggle("stale", !isCurrent);
    if (file.failure) {
      this.panel.showInstead(
        html("h2", {}, html("strong.bad", {}, "This cannot be analysed")),
        failureCard(file.failure),
      );
      this.listing.mark("faulty", isCurrent && file.failure.excerpt ? [file.failure.line] : []);
      return;
    }
    if (isCurrent) this.listing.annotate(file, question, (fn, loop) => this.choose(fn, loop));
    this.choose(file.entry ?? 0, null);
  }

  /** @param {number} fn @param {number?} loop */
  choose(fn, loop) {
    this.panel.show(this.result.file, this.result.question, fn, loop);
  }
}

new Editor().mount();
