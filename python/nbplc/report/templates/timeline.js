// SPDX-License-Identifier: GPL-3.0-or-later
// Draws verdicts, a waterfall, noise and senders over one axis of time. It builds on chart.js.
const verdictColours = { fail: "#cf222e", inconclusive: "#d4a72c", pass: "#2da44e", idle: "#afb8c1" };
const heatColours = [[13, 8, 60], [84, 2, 163], [185, 50, 137], [244, 136, 73], [240, 249, 33]];
const hourSeconds = 3600, daySeconds = 86400;
const timeSteps = [1, 5, 15, 60, 300, 900, 3600, 10800, 21600, ...[1, 2, 7, 14, 30, 90, 365].map((n) => n * daySeconds)];

const dateOf = (time) => new Date(1000 * time);
const timeText = (time) => dateOf(time).toLocaleString("sv"); // Swedish writes 2026-03-01 18:30:00.

const bytesOf = (base64) => Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));

// Turns the server's lists into one object for each column.
function columnsOf(sent) {
  const [startHz, stopHz, bins, offsetDb] = sent.grid;
  const grid = { bins, offsetDb, hzAt: (bin) => startHz * (stopHz / startHz) ** (bin / bins) };
  const [highest, mean] = [sent.highest, sent.mean].map(bytesOf);
  return sent.starts.map((start, i) => ({
    start, grid,
    stop: start + sent.lengths[i],
    verdict: Object.keys(verdictColours).find((verdict) => sent.verdicts[i][verdict]),
    noise: sent.noise_dbuv[i],
    highest: highest.subarray(i * bins, (i + 1) * bins),
    mean: mean.subarray(i * bins, (i + 1) * bins),
  }));
}

function heat(share) {
  const place = Math.min(Math.max(share, 0), 0.999) * (heatColours.length - 1), below = Math.floor(place);
  return heatColours[below].map((part, i) => part + (heatColours[below + 1][i] - part) * (place - below));
}

function drawTimeAxis(svg, [start, stop], x) {
  const box = svg.box, most = (box.right - box.left) / 70;
  const step = timeSteps.find((each) => (stop - start) / each <= most) ?? stop - start;
  const zoneSeconds = -60 * dateOf(start).getTimezoneOffset();
  for (let time = Math.ceil((start + zoneSeconds) / step) * step - zoneSeconds; time <= stop; time += step) {
    const clock = timeText(time).slice(11, step < 60 ? 19 : 16);
    const day = dateOf(time + hourSeconds).toLocaleDateString(undefined, { month: "short", day: "numeric" });
    add(svg, "path", { d: `M${x(time)} ${box.top}V${box.bottom + 4}`, stroke: "#e4e7eb" });
    const label = step >= daySeconds || clock === "00:00" ? day : clock;
    add(svg, "text", { x: Math.min(x(time), box.right - 14), y: box.bottom + 18, "text-anchor": "middle" }, label);
  }
}

// Where columns share a pixel, the highest level shows. Returns the bin at a height.
function drawWaterfall(svg, columns, which, x, top, height) {
  const { left, right } = svg.box, { bins, offsetDb, hzAt } = columns[0].grid, width = right - left;
  const levels = new Uint8Array(width * bins);
  let lowBin = bins, highBin = 0, low = 255, high = 0;
  for (const column of columns) {
    const from = Math.min(width - 1, Math.round(x(column.start) - left));
    const to = Math.max(from + 1, Math.round(x(column.stop) - left));
    column[which].forEach((level, bin) => {
      if (!level) return;
      [lowBin, highBin] = [Math.min(lowBin, bin), Math.max(highBin, bin + 1)];
      [low, high] = [Math.min(low, level), Math.max(high, level)];
      for (let at = bin * width + from; at < bin * width + to; at++) levels[at] = Math.max(levels[at], level);
    });
  }
  if (!high) return () => undefined;
  low = Math.max(Math.min(low, high - 20), high - 100);
  const rows = highBin - lowBin, image = new ImageData(width, rows);
  const palette = Array.from({ length: 256 }, (_, level) => [...heat((level - low) / (high - low)), level ? 255 : 0]);
  for (let row = 0; row < rows; row++) {
    for (let at = 0; at < width; at++) image.data.set(palette[levels[(highBin - 1 - row) * width + at]], 4 * (row * width + at));
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  add(svg, "image", { x: left, y: top, width, height, preserveAspectRatio: "none", href: canvas.toDataURL() });
  const span = [hzAt(lowBin), hzAt(highBin)];
  for (const hz of ticks(span, 8)) {
    const y = top + (height * Math.log(span[1] / hz)) / Math.log(span[1] / span[0]);
    add(svg, "text", { x: left - 4, y: y + 4, "text-anchor": "end" }, hertz(hz, 3));
  }
  for (let n = 0; n < 20; n++) {
    add(svg, "rect", { x: right - 120 + 3 * n, y: top - 15, width: 3.5, height: 10, fill: `rgb(${heat(n / 19)})` });
  }
  add(svg, "text", { x: right - 124, y: top - 6, "text-anchor": "end" }, low - offsetDb);
  add(svg, "text", { x: right - 56, y: top - 6 }, `${high - offsetDb} dBµV`);
  return (y) => (y >= top && y < top + height ? Math.floor(highBin - ((y - top) * rows) / height - 1e-6) : undefined);
}

// Draws the frame and scale of a panel, and returns the height of a value in it.
function drawPanel(svg, title, values, top, height) {
  const { left, right } = svg.box;
  const low = 10 * Math.floor(Math.min(...values, 1e3) / 10), high = Math.max(low + 10, 10 * Math.ceil(Math.max(...values) / 10));
  add(svg, "rect", { x: left, y: top, width: right - left, height, fill: "none", stroke: "#d0d7de" });
  add(svg, "text", { x: left, y: top - 5 }, title);
  if (values.length) {
    add(svg, "text", { x: left - 4, y: top + 9, "text-anchor": "end" }, high);
    add(svg, "text", { x: left - 4, y: top + height, "text-anchor": "end" }, low);
  }
  return (value) => top + (height * (high - value)) / (high - low);
}

// A line through [start, stop, value], which breaks where time is missing.
function drawSteps(svg, points, x, y, colour) {
  const parts = points.map(([start, stop, value], i) =>
    `${points[i - 1]?.[1] >= start ? "L" : "M"}${x(start)} ${y(value)}H${Math.max(x(stop), x(start) + 1)}`);
  if (parts.length) add(svg, "path", { d: parts.join(""), fill: "none", stroke: colour, "stroke-width": 1.5 });
}

// Returns what a pointer at a share of the width and at a height should read.
function drawTimeline(svg, { columns, span, which, width, courses }) {
  const waterfall = { top: 54, height: courses ? 260 : 150 }, panel = { gap: 24, height: 46 };
  const panels = courses ? 1 + courses.length : 0;
  const panelTop = (number) => waterfall.top + waterfall.height + panel.gap + number * (panel.gap + panel.height);
  const box = clearedBox(svg, panelTop(panels) - panel.gap + 28, 20);
  const x = (time) => box.left + (box.right - box.left) * Math.min(1, Math.max(0, (time - span[0]) / (span[1] - span[0])));
  const isShown = (start, stop) => stop > span[0] && start < span[1];
  const shown = columns.filter((column) => isShown(column.start, column.stop));
  drawTimeAxis(svg, span, x);

  let legendX = box.left;
  for (const [verdict, fill] of Object.entries(verdictColours)) {
    add(svg, "rect", { x: legendX, y: 4, width: 10, height: 10, fill });
    add(svg, "text", { x: legendX + 13, y: 13 }, verdict);
    legendX += 26 + 6 * verdict.length;
  }
  // The worst is drawn last, so that it is never covered.
  for (const [verdict, fill] of Object.entries(verdictColours).reverse()) {
    const bars = shown.filter((each) => each.verdict === verdict).map((each) => `M${x(each.start)} 20H${Math.max(x(each.stop), x(each.start) + 1)}v12H${x(each.start)}z`);
    if (bars.length) add(svg, "path", { d: bars.join(""), fill });
  }
  const binAt = shown.length ? drawWaterfall(svg, shown, which, x, waterfall.top, waterfall.height) : () => undefined;

  if (courses) {
    const noise = shown.filter((each) => each.noise !== null).map((each) => [each.start, each.stop, each.noise]);
    const y = drawPanel(svg, "Noise in the band (dBµV)", noise.map((point) => point[2]), panelTop(0), panel.height);
    drawSteps(svg, noise, x, y, "#59636e");
  }
  courses?.forEach(([source, course], number) => {
    const top = panelTop(number + 1), points = course.filter(([start]) => isShown(start, start + width));
    const snr = points.filter((point) => point[3] !== null).map(([start, , , db]) => [start, start + width, db]);
    const y = drawPanel(svg, `${source}: SNR (dB), and losses in red`, snr.map((point) => point[2]), top, panel.height);
    for (const [start, frames, losses] of points.filter((point) => point[2])) {
      const height = Math.max(2, panel.height * Math.min(1, losses / (source === "unknown" ? frames : frames + losses)));
      const place = { x: x(start), width: Math.max(1, x(start + width) - x(start)) };
      add(svg, "rect", { ...place, y: top + panel.height - height, height, fill: verdictColours.fail, opacity: 0.5 });
    }
    drawSteps(svg, snr, x, y, colours.quasi_peak);
  });

  return (share, y) => {
    const time = span[0] + share * (span[1] - span[0]), bin = binAt(y);
    const column = shown.find((each) => each.start <= time && time < each.stop);
    if (!column) return `${timeText(time)}: not watched`;
    const parts = [column.verdict, column.noise === null ? "" : `noise ${column.noise.toFixed(1)} dBµV`];
    if (column[which][bin]) parts.push(`${column[which][bin] - column.grid.offsetDb} dBµV at ${hertz(column.grid.hzAt(bin + 0.5), 3)}`);
    return `${timeText(column.start)}: ${parts.filter(Boolean).join(", ")}`;
  };
}

// A bar for the mean power of each hour of the day, and a mark at its highest hour.
function drawHoursOfTheDay(svg, hourlyNoise) {
  const box = clearedBox(svg, 170, 20), width = (box.right - box.left) / 24;
  const byHour = Array.from({ length: 24 }, () => []);
  for (const [time, level] of hourlyNoise) byHour[dateOf(time).getHours()].push(level);
  const y = drawPanel(svg, "dBµV: the mean, and the highest hour", hourlyNoise.map((each) => each[1]), box.top, box.bottom - box.top);
  byHour.forEach((levels, hour) => {
    const x = box.left + hour * width;
    if (hour % 3 === 0) add(svg, "text", { x: x + width / 2, y: box.bottom + 16, "text-anchor": "middle" }, `${hour} h`);
    if (!levels.length) return;
    const mean = 10 * Math.log10(levels.reduce((sum, level) => sum + 10 ** (level / 10), 0) / levels.length);
    const bar = add(svg, "rect", { x: x + 1, y: y(mean), width: width - 2, height: box.bottom - y(mean), fill: colours.peak });
    add(bar, "title", {}, `${hour} h: ${mean.toFixed(1)} dBµV`);
    add(svg, "path", { d: `M${x + 1} ${y(Math.max(...levels))}h${width - 2}`, stroke: colours.quasi_peak });
  });
}
