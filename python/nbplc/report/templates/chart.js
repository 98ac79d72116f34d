// SPDX-License-Identifier: GPL-3.0-or-later
// Draws traces on a logarithmic axis, and zooms in on what is dragged over. It builds on pointer.js.
const dashes = { peak: "9 3 2 3", quasi_peak: "none", average: "6 4", rms: "2 3" };

function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

// Clears a chart and sizes it to its place, so that a phone gets text of the same size.
function clearedBox(svg, height, top = 28) {
  const width = Math.max(300, Math.round(svg.getBoundingClientRect().width));
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.replaceChildren();
  svg.box = { left: 56, right: width - 12, top, bottom: height - 28 };
  return svg.box;
}

function hertz(hz, digits) {
  const [scale, unit] = hz >= 1e6 ? [1e6, "MHz"] : hz >= 1e3 ? [1e3, "kHz"] : [1, "Hz"];
  return `${Number((hz / scale).toPrecision(digits))} ${unit}`;
}

function ticks([start, stop], most = 12) {
  const found = [];
  if (stop / start > 8) {
    for (let decade = 1; decade <= stop; decade *= 10) found.push(decade, 2 * decade, 5 * decade);
  } else {
    const decade = 10 ** Math.floor(Math.log10((stop - start) / 8));
    const step = [1, 2, 5, 10].map((m) => m * decade).find((s) => (stop - start) / s <= 8);
    for (let hz = Math.ceil(start / step) * step; hz <= stop; hz += step) found.push(hz);
  }
  const inside = found.filter((hz) => hz >= start && hz <= stop);
  return inside.filter((_, i) => i % Math.ceil(inside.length / most) === 0);
}

// Returns the height that it takes.
function drawLegend(svg, series) {
  let x = svg.box.left, y = 12;
  const seen = new Set();
  for (const s of series) {
    const label = { trace: s.label, limit: `${s.label} limit` }[s.kind] ?? s.kind;
    if (seen.has(label)) continue;
    seen.add(label);
    const width = 44 + 6.2 * label.length;
    if (x + width - 16 > svg.box.right) [x, y] = [svg.box.left, y + 16];
    add(svg, "path", { d: `M${x} ${y}h24`, ...stroke(s) });
    add(svg, "text", { x: x + 28, y: y + 4 }, label);
    x += width;
  }
  return y + 16;
}

function stroke({ kind, detector }) {
  if (kind === "trace") return { stroke: colours[detector], fill: "none" };
  if (kind === "floor") return { stroke: "#8c959f", "stroke-width": 1.5, "stroke-dasharray": "2 2", fill: "none" };
  if (kind === "earlier") return { stroke: "#d4762c", "stroke-width": 0.7, fill: "none" };
  if (kind === "violation") return { stroke: "#cf222e", "stroke-width": 4, "stroke-linecap": "round" };
  const colour = kind === "limit" ? "black" : "grey";
  return { stroke: colour, "stroke-width": 1.6, "stroke-dasharray": dashes[detector], fill: "none" };
}

const unitOf = (data) => data.unit ?? "dBµV";

function draw(svg, data, span) {
  let high = -Infinity, low = Infinity;
  for (const s of data.series) {
    s.db.forEach((db, i) => {
      if (s.hz[i] >= span[0] && s.hz[i] <= span[1]) [low, high] = [Math.min(low, db), Math.max(high, db)];
    });
  }
  high = Number.isFinite(high) ? 10 * Math.ceil(high / 10 + 0.3) : 120;
  low = Math.max(high - 140, Math.min(10 * Math.floor(low / 10 - 0.3), high - 20));
  const box = clearedBox(svg, 400);
  box.top = drawLegend(svg, data.series);
  const width = box.right - box.left, height = box.bottom - box.top;
  const x = (hz) => box.left + (width * Math.log(hz / span[0])) / Math.log(span[1] / span[0]);
  const y = (db) => box.top + (height * (high - db)) / (high - low);

  for (const hz of ticks(span, width / 60)) {
    add(svg, "path", { d: `M${x(hz)} ${box.top}V${box.bottom}`, stroke: "#e4e7eb" });
    add(svg, "text", { x: Math.min(x(hz), box.right - 12), y: box.bottom + 18, "text-anchor": "middle" }, hertz(hz, 6));
  }
  for (let db = low; db <= high; db += 10) {
    add(svg, "path", { d: `M${box.left} ${y(db)}H${box.right}`, stroke: "#e4e7eb" });
    add(svg, "text", { x: box.left - 6, y: y(db) + 4, "text-anchor": "end" }, db);
  }
  add(svg, "text", { x: 4, y: 16 }, unitOf(data));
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
  svg.dispatchEvent(new Event("drawn"));
}

function readOut(data, hz) {
  const levels = data.series
    .filter((s) => s.kind === "trace" && s.hz[0] <= hz && hz <= s.hz.at(-1))
    .map((s) => `${s.label} ${s.db[s.hz.findIndex((f) => f >= hz)].toFixed(1)}`);
  return `${hertz(hz, 5)}: ${levels.length ? `${levels.join(", ")} ${unitOf(data)}` : "not measured"}`;
}

const narrowestZoomHz = 100;

// Returns a function that takes the data to draw, and the span of a zoom if there is one.
// `onZoom` is told of each new span, which is undefined for the whole.
function spectrumChart(holder, onZoom) {
  const svg = holder.querySelector("svg");
  let data, zoom;
  const whole = () => {
    const traces = data.series.filter((s) => s.kind === "trace");
    return [Math.max(1, Math.min(...traces.map((s) => s.hz[0]))), Math.max(data.top, ...traces.map((s) => s.hz.at(-1)))];
  };
  const span = () => zoom ?? whole();
  const show = () => data && draw(svg, data, span());
  const frequency = (share) => span()[0] * (span()[1] / span()[0]) ** share;
  function zoomToShares(from, to) {
    const wanted = [Math.max(whole()[0], frequency(from)), Math.min(whole()[1], frequency(to))];
    if (wanted[1] - wanted[0] > narrowestZoomHz) onZoom(wanted.map(Math.round));
  }
  for (const button of holder.querySelectorAll("button")) {
    button.onclick = () => onZoom(button.dataset.view === "all" ? undefined : data.band.map(Math.round));
  }
  followPointer(svg, holder.querySelector(".readout"), (share) => (data ? readOut(data, frequency(share)) : ""), zoomToShares);
  addEventListener("resize", show);
  return (newData, newZoom) => {
    [data, zoom] = [newData, newZoom];
    show();
  };
}

// A zoom is in the address as "60000-70000".
function zoomOf(text) {
  const [start, stop] = (text ?? "").split("-").map(Number);
  return start > 0 && stop - start >= narrowestZoomHz && stop < 1e10 ? [start, stop] : undefined;
}
