// Making elements, and writing to them only what has changed, since every repaint takes CPU from
// a swarm on the same machine. Nothing here parses markup, so a name is always text.

export const $ = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  set(element, attributes);
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    const text = typeof value === "number" ? String(Math.round(value * 10) / 10) : value;
    if (element.getAttribute(name) !== text) element.setAttribute(name, text);
  }
}

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Calls `draw` with its arguments, unless they are those of the last call. */
export function whenChanged(draw) {
  let last;
  return (...data) => {
    if (last !== (last = JSON.stringify(data))) draw(...data);
  };
}

/** Fills a list with `[value, text]` pairs, and keeps its choice if that is still there. */
export function offer(select, choices) {
  const chosen = select.value;
  select.replaceChildren(...choices.map(([value, text]) => new Option(text, value)));
  if (choices.some(([value]) => value === chosen)) select.value = chosen;
}

/** Calls `resized` with the width and height of an element, now and whenever they change. */
export function watchSize(element, resized) {
  const observer = new ResizeObserver(([{ contentRect }]) =>
    resized(contentRect.width, contentRect.height),
  );
  observer.observe(element);
}
