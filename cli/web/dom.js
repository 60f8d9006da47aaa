// Builds elements. Strings only ever become text nodes and attribute values, never markup.
// The shapes of the data are those of the structs in cli/src/report and cli/src/illustration.

/** @typedef {Node | string | number | false | null | undefined | Child[]} Child */

const data = JSON.parse(document.getElementById("data").textContent);

/** @param {Child[]} children @returns {(Node | string | number)[]} */
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/**
 * An attribute whose value is a function is a listener, and one that is false or missing is left out.
 * @template {Element} T
 * @param {T} element
 * @param {string[]} classes
 * @param {object} attributes
 * @param {Child[]} children
 * @returns {T}
 */
function filled(element, classes, attributes, children) {
  if (classes.length) element.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  for (const child of present(children)) element.append(child);
  return element;
}

/**
 * @param {string} selector such as `p.note`
 * @param {object} attributes
 * @param {...Child} children
 * @returns {HTMLElement}
 */
function html(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".").filter(Boolean);
  return filled(document.createElement(tag), classes, attributes, children);
}

/** @param {string} selector @param {object} attributes @param {...Child} children @returns {SVGElement} */
function svg(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".").filter(Boolean);
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, attributes, children);
}

/** @param {Element} element @param {...Child} children */
const refill = (element, ...children) => element.replaceChildren(...present(children));

/** @param {Child[]} items @param {string} separator @returns {Child[]} */
const joined = (items, separator) => items.map((item, index) => [index > 0 && separator, item]);

/** The attributes that make a shape a button. @param {string} label @param {() => void} action */
function pressable(label, action) {
  const keydown = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    action();
  };
  return { role: "button", tabindex: 0, "aria-label": label, click: action, keydown };
}

/** @param {...Child} children @returns {HTMLElement} */
function masthead(...children) {
  const icon = html("img", { src: document.querySelector("link[rel=icon]").href, alt: "", width: 22, height: 22 });
  return html(
    "header.masthead",
    {},
    html("span.brand", { title: `loopbound ${data.version}` }, icon, "loopbound"),
    children,
  );
}
