// Building the page. Names only ever enter it as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const content = JSON.parse(byId("content").textContent);
const rootStyle = getComputedStyle(document.documentElement);
const theme = Object.fromEntries(
  ["ink", "muted", "grid", "edge", "accent", "chosen", "late", "closed", "changeover", "off", "moved", "short"].map((name) => [
    name,
    rootStyle.getPropertyValue(`--${name}`).trim(),
  ]),
);
const FONT = getComputedStyle(document.body).fontFamily;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) if (child || child === 0) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function setChildren(node, children) {
  node.replaceChildren();
  filled(node, {}, children);
}

/** Each column is {title, cell(row), numeric, text}, where `text` is a user's and may be long. A falsy column is left out. */
function setTable(table, columns, rows) {
  const shown = columns.filter(Boolean);
  const style = (column) => (column.numeric ? { class: "number" } : column.text ? { class: "text" } : {});
  const head = html("tr", {}, shown.map((column) => html("th", { scope: "col", ...style(column) }, column.title)));
  const body = rows.map((row) => html("tr", {}, shown.map((column) => html("td", style(column), column.cell(row)))));
  setChildren(table, rows.length ? [html("thead", {}, head), html("tbody", {}, body)] : []);
}

const swatch = (style, shape = "") => html("span", { class: `swatch ${shape}`, style });

/** Each entry is [label, style, shape], or falsy. */
function setLegend(list, entries) {
  setChildren(list, entries.filter(Boolean).map(([label, ...look]) => html("li", {}, swatch(...look), label)));
}

function showTooltip(event, lines) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines;
  if (!lines) return;
  setChildren(tooltip, lines.map((line) => html("div", {}, line)));
  tooltip.style.left = "0";
  const beside = (at, size, room) => Math.max(at + size + 24 > room ? at - size - 14 : at + 14, 0);
  tooltip.style.left = `${beside(event.clientX, tooltip.offsetWidth, innerWidth)}px`;
  tooltip.style.top = `${beside(event.clientY, tooltip.offsetHeight, innerHeight)}px`;
}

/** Scrolls a table's own box, and not the page, until the row is in it. */
function revealRow(row) {
  const box = row.closest(".scroll");
  const [outer, inner] = [box, row].map((node) => node.getBoundingClientRect());
  if (inner.top < outer.top + inner.height || inner.bottom > outer.bottom) box.scrollTop += inner.top - outer.top - outer.height / 2;
}

function pointerIn(node, event) {
  const box = node.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

/** A cleared drawing context that is sharp on dense screens. */
function freshContext(canvas, width, height) {
  const density = Math.ceil(devicePixelRatio); // a fraction would leave seams between columns
  Object.assign(canvas, { width: width * density, height: height * density });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const context = canvas.getContext("2d");
  context.scale(density, density);
  return Object.assign(context, { font: `12px ${FONT}`, textBaseline: "middle" });
}

function strokePath(context, colour, corners, { width = 1, dash = [] } = {}) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dash);
  context.beginPath();
  for (const [x, y] of corners) context.lineTo(x, y);
  context.stroke();
  context.setLineDash([]);
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
const least = (numbers) => numbers.reduce((a, b) => Math.min(a, b), Infinity);
const greatest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
const clamp = (number, low, high) => Math.max(low, Math.min(high, number));

function indexOfLeast(numbers) {
  return numbers.indexOf(least(numbers));
}

/** The first index at which `isPast` holds, in a list where it holds from some index on. */
function bisect(list, isPast) {
  let [low, high] = [0, list.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isPast(list[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
