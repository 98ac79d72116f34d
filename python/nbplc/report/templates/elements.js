// SPDX-License-Identifier: GPL-3.0-or-later
// Fills the page in. Names and bytes from the line only ever become text nodes. What has not changed
// stays in place, and so keeps its click, its focus and its selection.
const byId = (id) => document.getElementById(id);

function element(tag, attributes, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function makeLike(node, wanted) {
  if (node.isEqualNode(wanted)) return;
  if (node.nodeName !== wanted.nodeName) return node.replaceWith(wanted);
  if (node.nodeType === Node.TEXT_NODE) return changeText(node, wanted.data);
  for (const name of node.getAttributeNames()) if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of wanted.attributes) node.setAttribute(name, value);
  fill(node, ...wanted.childNodes);
}

// Only the part that differs is replaced, so that a selection in the rest stays.
function changeText(node, text) {
  const old = node.data, most = Math.min(old.length, text.length);
  let head = 0, tail = 0;
  while (head < most && old[head] === text[head]) head++;
  while (head + tail < most && old.at(-1 - tail) === text.at(-1 - tail)) tail++;
  node.replaceData(head, old.length - head - tail, text.slice(head, text.length - tail));
}

function fill(parent, ...children) {
  const wanted = children.filter((child) => child !== "").map((child) => (child instanceof Node ? child : new Text(child)));
  const present = [...parent.childNodes];
  wanted.forEach((child, i) => (present[i] ? makeLike(present[i], child) : parent.append(child)));
  for (const extra of present.slice(wanted.length)) extra.remove();
}

// On a phone each row is a card, whose cells are labelled with their headings.
function fillTable(id, headings, rows, { whenEmpty = "None.", caption = "" } = {}) {
  const cell = (content, i) => element("td", { "data-label": headings[i] }, content ?? "");
  const head = element("thead", {}, element("tr", {}, ...headings.map((heading) => element("th", {}, heading))));
  const body = element("tbody", {}, ...rows.map((cells) => element("tr", {}, ...cells.map(cell))));
  fill(byId(id), element("caption", {}, rows.length ? caption : whenEmpty), ...(rows.length ? [head, body] : []));
}

// For a table whose rows move on with each update. It waits, and says so, while text in it is selected.
function fillMovingTable(id, ...contents) {
  const isHeld = !getSelection().isCollapsed && getSelection().containsNode(byId(id), true);
  byId(id).classList.toggle("held", isHeld);
  if (!isHeld) fillTable(id, ...contents);
}

const decibels = (value) => value?.toFixed(Math.abs(value) < 0.05 && value ? 2 : 1);
const marked = (verdict, text = verdict) => element("span", { class: verdict }, text);
const unbroken = (text) => text && element("span", { class: "id" }, text);
const counts = (intervals) => Object.entries(intervals).map(([verdict, count]) => `${count} ${verdict}`).join(", ");
const unbrokenCounts = (intervals) => counts(intervals).replaceAll(/(\d) /g, "$1\u00a0");
