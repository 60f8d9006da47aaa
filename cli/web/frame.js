// A saved report shows its overview or one file, as the numbers after the `#` of its address say.

/** @param {...number?} numbers */
const linkTo = (...numbers) => `#${numbers.filter((number) => number != null).join("/")}`;

class Frame {
  trail = html("nav.trail", { "aria-label": "Position" });
  listing = new Listing(visible);
  panel = emptyPanel();
  workspace = html("main.workspace", { hidden: true }, this.listing.element, this.panel);
  overviewScroll = 0;
  listed = null;

  /** @param {string} subject @param {string} title @param {...Child} sections of the overview */
  constructor(subject, title, ...sections) {
    [this.subject, this.title] = [subject, title];
    this.overview = html("main.overview", { hidden: true }, html("h1", {}, title), sections);
    filled(this.listing.element, [], { tabindex: 0, role: "region", "aria-label": "Source" }, []);
  }

  /** @param {(...numbers: number?) => void} route */
  start(route) {
    const follow = () =>
      route(
        ...location.hash
          .slice(1)
          .split("/")
          .map((part) => (/^\d+$/.test(part) ? Number(part) : null)),
      );
    document.body.append(masthead(this.trail), this.overview, this.workspace);
    addEventListener("hashchange", follow);
    follow();
  }

  showOverview() {
    [this.workspace.hidden, this.overview.hidden] = [true, false];
    document.title = `${this.title} · loopbound`;
    refill(this.trail, this.subject);
    scrollTo(0, this.overviewScroll);
  }

  /**
   * @param {{name: string, text: string?, isC: boolean, line: number?, wayBack: string | false}} file
   * @param {() => void} annotate called whenever the text is listed anew
   */
  showFile({ name, text, isC, line, wayBack }, annotate) {
    const isFromOverview = !this.overview.hidden;
    if (isFromOverview) this.overviewScroll = scrollY;
    [this.workspace.hidden, this.overview.hidden, this.listing.element.hidden] = [false, true, !text];
    if (this.listed !== name || (line && !this.listing.row(line))) {
      this.listing.setText(text?.trimEnd() ?? "", isC, line || 1);
      annotate();
    }
    this.listed = name;
    document.title = `${visible(name)} · loopbound`;
    refill(this.trail, wayBack && html("a", { href: "#all" }, wayBack), html("span.place", {}, visible(name)));
    if (isFromOverview) {
      scrollTo(0, 0);
      this.panel.focus({ preventScroll: true });
    }
  }
}
