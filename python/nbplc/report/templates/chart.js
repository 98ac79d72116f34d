// SPDX-License-Identifier: GPL-3.0-or-later
// Draws the traces on a logarithmic axis, and zooms in on what is dragged over.
const box = { left: 48, right: 888, top: 28, bottom: 372 };
const dashes = { peak: "9 3 2 3", quasi_peak: "none", average: "6 4", rms: "2 3" };

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function hertz(hz, digits) {
  const [scale, unit] = hz >= 1e6 ? [1e6, "MHz"] : [1e3, "kHz"];
  return `${Number((hz / scale).toPrecision(digits))} ${unit}`;
}

function ticks([start, stop]) {
  const found = [];
  if (stop / start > 8) {
    for (let decade = 1; decade <= stop; decade *= 10) found.push(decade, 2 * decade, 5 * decade);
  } else {
    const decade = 10 ** Math.floor(Math.log10((stop - start) / 8));
    const step = [1, 2, 5, 10].map((m) => m * decade).find((s) => (stop - start) / s <= 8);
    for (let hz = Math.ceil(start / step) * step; hz <= stop; hz += step) found.push(hz);
  }
  return found.filter((hz) => hz >= start && hz <= stop);
}

function drawLegend(svg, series) {
  let x = box.left;
  const seen = new Set();
  for (const s of series) {
    const label = { trace: s.label, limit: `${s.label} limit` }[s.kind] ?? s.kind;
    if (seen.has(label)) continue;
    seen.add(label);
    add(svg, "path", { d: `M${x} 12h24`, ...stroke(s) });
    add(svg, "text", { x: x + 28, y: 16 }, label);
    x += 44 + 6.2 * label.length;
  }
}

function stroke({ kind, detector }) {
  if (kind === "trace") return { stroke: colours[detector], fill: "none" };
  if (kind === "floor") return { stroke: "#8c959f", "stroke-width": 1.5, "stroke-dasharray": "2 2", fill: "none" };
  if (kind === "earlier") return { stroke: "#d4762c", "stroke-width": 0.7, fill: "none" };
  if (kind === "violation") return { stroke: "#cf222e", "stroke-width": 4, "stroke-linecap": "round" };
  const colour = kind === "limit" ? "black" : "grey";
  return { stroke: colour, "stroke-width": 1.6, "stroke-dasharray": dashes[detector], fill: "none" };
}

function draw(svg, data, span) {
  let high = -Infinity, low = Infinity;
  for (const s of data.series) {
    s.db.forEach((db, i) => {
      if (s.hz[i] >= span[0] && s.hz[i] <= span[1]) [low, high] = [Math.min(low, db), Math.max(high, db)];
    });
  }
  high = Number.isFinite(high) ? 10 * Math.ceil(high / 10 + 0.3) : 120;
  low = Math.max(high - 140, Math.min(10 * Math.floor(low / 10 - 0.3), high - 20));
  const width = box.right - box.left, height = box.bottom - box.top;
  const x = (hz) => box.left + (width * Math.log(hz / span[0])) / Math.log(span[1] / span[0]);
  const y = (db) => box.top + (height * (high - db)) / (high - low);

  svg.replaceChildren();
  for (const hz of ticks(span)) {
    add(svg, "path", { d: `M${x(hz)} ${box.top}V${box.bottom}`, stroke: "#e4e7eb" });
    add(svg, "text", { x: Math.min(x(hz), box.right - 12), y: box.bottom + 18, "text-anchor": "middle" }, hertz(hz, 6));
  }
  for (let db = low; db <= high; db += 10) {
    add(svg, "path", { d: `M${box.left} ${y(db)}H${box.right}`, stroke: "#e4e7eb" });
    add(svg, "text", { x: box.left - 6, y: y(db) + 4, "text-anchor": "end" }, db);
  }
  add(svg, "text", { x: 4, y: 16 }, "dBµV");
  const frame = { x: box.left, y: box.top, width, height };
  const inner = add(svg, "svg", { ...frame, viewBox: Object.values(frame).join(" ") });
  for (const [start, stop] of data.notches) {
    const [from, to] = [x(Math.max(start - 100, 1)), x(stop + 100)];
    add(inner, "rect", { ...frame, x: from, width: to - from, fill: "#f2c14e", opacity: 0.35 });
  }
  for (const { span: [start, stop], label, colours } of data.stretches) {
    const [from, to] = [Math.max(x(start), box.left), Math.min(x(stop), box.right)];
    if (to <= from) continue;
    const place = { x: from, width: to - from };
    if (!colours.length) add(inner, "rect", { ...frame, ...place, fill: "#9a6700", opacity: 0.12 });
    colours.forEach((fill, row) => add(inner, "rect", { ...place, y: box.bottom - 6 * (row + 1), height: 6, fill }));
    if (to - from > 6.2 * label.length) {
      add(inner, "text", { x: (from + to) / 2, y: box.bottom - 16, "text-anchor": "middle" }, label);
    }
  }
  for (const s of data.series) {
    const points = s.hz.flatMap((hz, i) =>
      (s.hz[i + 1] ?? hz) < span[0] || (s.hz[i - 1] ?? hz) > span[1] ? [] : `${x(hz).toFixed(1)} ${y(s.db[i]).toFixed(1)}`);
    const path = s.kind === "violation" ? `M${points.join("h0M")}h0` : `M${points.join("L")}`;
    if (points.length) add(inner, "path", { d: path, ...stroke(s) });
  }
  add(svg, "rect", { ...frame, fill: "none", stroke: "#59636e" });
  drawLegend(svg, data.series);
}

function readOut(data, hz) {
  const levels = data.series
    .filter((s) => s.kind === "trace" && s.hz[0] <= hz && hz <= s.hz.at(-1))
    .map((s) => `${s.label} ${s.db[s.hz.findIndex((f) => f >= hz)].toFixed(1)}`);
  return `${hertz(hz, 5)}: ${levels.join(", ")}`;
}

for (const svg of document.querySelectorAll("svg.chart")) {
  const holder = svg.parentElement;
  const data = JSON.parse(holder.querySelector("script").textContent);
  const traces = data.series.filter((s) => s.kind === "trace");
  const all = [Math.max(1, Math.min(...traces.map((s) => s.hz[0]))), Math.max(data.top, ...traces.map((s) => s.hz.at(-1)))];
  let span, dragStart, selection;
  const show = (wanted) => draw(svg, data, (span = wanted));
  const position = (event) => {
    const { left, width } = svg.getBoundingClientRect();
    return Math.min(box.right, Math.max(box.left, ((event.clientX - left) * 900) / width));
  };
  const frequency = (x) => span[0] * (span[1] / span[0]) ** ((x - box.left) / (box.right - box.left));

  for (const button of holder.querySelectorAll("button")) {
    button.onclick = () => show(button.dataset.view === "all" ? all : data.band);
  }
  svg.onpointerdown = (event) => {
    svg.setPointerCapture(event.pointerId);
    dragStart = position(event);
    selection = add(svg, "rect", { y: box.top, height: box.bottom - box.top, opacity: 0.15 });
  };
  svg.onpointermove = (event) => {
    const x = position(event);
    holder.querySelector("output").textContent = readOut(data, frequency(x));
    selection?.setAttribute("x", Math.min(x, dragStart));
    selection?.setAttribute("width", Math.abs(x - dragStart));
  };
  svg.onpointerup = (event) => {
    const ends = [dragStart, position(event)].sort((a, b) => a - b);
    const wanted = ends.map(frequency);
    show(selection && ends[1] - ends[0] > 4 && wanted[1] - wanted[0] > 100 ? wanted : span);
    selection = undefined;
  };
  show(all);
}
