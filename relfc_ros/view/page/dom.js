// All text reaches the page through these, or through textContent, so none of it can become markup.
export const byId = (id) => document.getElementById(id);

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const shown = new WeakMap();

/** Fill `parent` with an element for each item, unless it already shows just these. */
export function fill(parent, items, build) {
  const key = JSON.stringify(items);
  if (shown.get(parent) !== key) parent.replaceChildren(...items.map(build));
  shown.set(parent, key);
}

/** Plotly reads some tags in its labels. */
export const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
