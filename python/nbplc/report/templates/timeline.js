// SPDX-License-Identifier: GPL-3.0-or-later
// Draws verdicts, a waterfall, noise and senders over one axis of time. It builds on chart.js and times.js.
const verdictColours = { fail: "#cf222e", inconclusive: "#d4a72c", pass: "#2da44e", idle: "#afb8c1" };
// A survey gives no verdict, so its bar shows when a sender was out.
const surveyColours = { outage: verdictColours.fail, watched: "#8ab4d8" };
const heatColours = [[13, 8, 60], [84, 2, 163], [185, 50, 137], [244, 136, 73], [240, 249, 33]];

const widestPanelDb = 100;

const bytesOf = (base64) => Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));

// Turns the server's lists into one object for each column.
function columnsOf(sent) {
  const [startHz, stopHz, bins, offsetDb] = sent.grid;
  const grid = { bins, offsetDb: offsetDb + sent.zero_dbuv, unit: sent.unit, hzAt: (bin) => startHz * (stopHz / startHz) ** (bin / bins) };
  const [highest, mean, pause] = [sent.highest, sent.mean, sent.pause ?? ""].map(bytesOf);
  return sent.starts.map((start, i) => ({
    start, grid,
    stop: start + sent.lengths[i],
    verdict: Object.keys(verdictColours).find((verdict) => sent.verdicts[i][verdict]) ?? "inconclusive", // the rest of one with a gap
    unwatched: sent.unwatched_seconds[i],
    noise: sent.noise_dbuv[i] === null ? null : sent.noise_dbuv[i] - sent.zero_dbuv,
    highest: highest.subarray(i * bins, (i + 1) * bins),
    mean: mean.subarray(i * bins, (i + 1) * bins),
    pause: pause.subarray(i * bins, (i + 1) * bins),
  }));
}

function heat(share) {
  const place = Math.min(Math.max(share, 0), 0.999) * (heatColours.length - 1), below = Math.floor(place);
  return heatColours[below].map((part, i) => part + (heatColours[below + 1][i] - part) * (place - below));
}

// Its labels stand at each of these heights.
function drawTimeAxis(svg, span, x, heights) {
  const box = svg.box;
  for (const [time, label] of timeTicks(span, (box.right - box.left) / 70)) {
    add(svg, "path", { d: `M${x(time)} ${box.top}V${box.bottom + 4}`, stroke: "#e4e7eb" });
    for (const y of heights) add(svg, "text", { x: Math.min(x(time), box.right - 14), y, "text-anchor": "middle" }, label);
  }
}

// Returns the fill of diagonal lines in this colour.
function hatching(svg, name, stroke) {
  const id = `${svg.id}-${name}`;
  const pattern = add(svg, "pattern", { id, width: 5, height: 5, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" });
  add(pattern, "path", { d: "M2 0V5", stroke, "stroke-width": 1.5 });
  return `url(#${id})`;
}

// Returns the height that it takes. A time that was partly watched has half a bar.
function drawVerdictLegend(svg, barColours, unwatched) {
  const entries = [...Object.entries(barColours), ["partly watched", barColours.pass ?? barColours.watched], ["not watched", "none"]];
  let x = svg.box.left, y = 4;
  for (const [label, fill] of entries) {
    const width = 24 + 6.2 * label.length, isPartly = label === "partly watched";
    if (x + width - 10 > svg.box.right) [x, y] = [svg.box.left, y + 16];
    add(svg, "rect", { x, y, width: 10, height: 10, fill: unwatched, stroke: "#d0d7de" });
    add(svg, "rect", { x, y: y + (isPartly ? 5 : 0), width: 10, height: isPartly ? 5 : 10, fill });
    add(svg, "text", { x: x + 13, y: y + 9 }, label);
    x += width;
  }
  return y + 16;
}

function drawVerdicts(svg, columns, barColours, x, { top, height }, unwatched) {
  const bars = (some, from, size) => some.map((each) => `M${x(each.start)} ${from}H${Math.max(x(each.stop), x(each.start) + 1)}v${size}H${x(each.start)}z`).join("");
  // The worst is drawn last, so that it is never covered.
  for (const [verdict, fill] of Object.entries(barColours).reverse()) {
    const d = bars(columns.filter((each) => each.verdict === verdict), top, height);
    if (d) add(svg, "path", { d, fill, class: verdict });
  }
  const d = bars(columns.filter((each) => each.unwatched), top, height / 2);
  for (const fill of d ? ["white", unwatched] : []) add(svg, "path", { d, fill, class: "partly-watched" });
}

// Where columns share a pixel, the highest level shows. Returns the bin at a height.
function drawWaterfall(svg, columns, which, x, top, height) {
  const { left, right } = svg.box, { bins, offsetDb, unit, hzAt } = columns[0].grid, width = right - left;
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
    add(svg, "rect", { x: right - 130 + 3 * n, y: top - 15, width: 3.5, height: 10, fill: `rgb(${heat(n / 19)})` });
  }
  add(svg, "text", { x: right - 134, y: top - 6, "text-anchor": "end" }, low - offsetDb);
  add(svg, "text", { x: right - 66, y: top - 6 }, `${high - offsetDb} ${unit}`);
  return (y) => (y >= top && y < top + height ? Math.floor(highBin - ((y - top) * rows) / height - 1e-6) : undefined);
}

// Draws the frame and scale of a panel, and returns the height of a value in it.
function drawPanel(svg, title, values, top, height) {
  const { left, right } = svg.box;
  const least = Math.max(Math.min(...values, 1e3), Math.max(...values) - widestPanelDb);
  const low = 10 * Math.floor(least / 10), high = Math.max(low + 10, 10 * Math.ceil(Math.max(...values) / 10));
  add(svg, "rect", { x: left, y: top, width: right - left, height, fill: "none", stroke: "#d0d7de" });
  add(svg, "text", { x: left, y: top - 5 }, title);
  if (values.length) {
    add(svg, "text", { x: left - 4, y: top + 9, "text-anchor": "end" }, high);
    add(svg, "text", { x: left - 4, y: top + height, "text-anchor": "end" }, low);
  }
  return (value) => top + (height * (high - Math.max(value, low))) / (high - low);
}

// A line through [start, stop, value], which breaks where time is missing.
function drawSteps(svg, points, x, y, colour) {
  const parts = points.map(([start, stop, value], i) =>
    `${points[i - 1]?.[1] >= start ? "L" : "M"}${x(start)} ${y(value)}H${Math.max(x(stop), x(start) + 1)}`);
  if (parts.length) add(svg, "path", { d: parts.join(""), fill: "none", stroke: colour, "stroke-width": 1.5 });
}

// Its SNR, and the share of its frames that were damaged or lost.
function drawSender(svg, source, course, width, x, top, height) {
  const snr = course.filter((point) => point[3] !== null).map(([start, , , db]) => [start, start + width, db]);
  const title = course.length ? `${source}: SNR (dB), and losses in red` : `${source}: not heard`;
  const y = drawPanel(svg, title, snr.map((point) => point[2]), top, height);
  for (const [start, frames, losses, , lost] of course.filter((point) => point[2])) {
    const size = Math.max(2, (height * losses) / (frames + lost));
    const place = { x: x(start), width: Math.max(1, x(start + width) - x(start)) };
    add(svg, "rect", { ...place, y: top + height - size, height: size, fill: verdictColours.fail, opacity: 0.5 });
  }
  drawSteps(svg, snr, x, y, colours.quasi_peak);
}

function readColumn(column, which, bin) {
  const { offsetDb, unit, hzAt } = column.grid, level = column[which][bin];
  return [
    column.verdict,
    column.unwatched && `not watched for ${durationText(column.unwatched)}`,
    column.noise !== null && `noise ${column.noise.toFixed(1)} ${unit}`,
    level && `${level - offsetDb} ${unit} at ${hertz(hzAt(bin + 0.5), 3)}`,
  ];
}

function readSender([source, course], time, width) {
  const [, frames, losses, snr] = course.find(([start]) => start <= time && time < start + width) ?? [];
  if (frames === undefined) return [`${source} was not heard`];
  return [`${source}: ${frames} heard`, `${losses} damaged or lost`, snr !== null && `SNR ${snr} dB`];
}

// Afterwards, svg.read() says what a pointer at a share of the width and at a height reads.
// With `outages`, which are spans of time, it is a survey's.
function drawTimeline(svg, { columns, span, which, width, courses, unit, outages }) {
  const box = clearedBox(svg, 0), unwatched = hatching(svg, "unwatched", "#c4cbd3");
  const barColours = outages ? surveyColours : verdictColours;
  box.top = drawVerdictLegend(svg, barColours, unwatched);
  const bar = { top: box.top, height: 16 }, panel = { gap: 24, height: 46 };
  const waterfall = { top: bar.top + 38, height: courses ? 260 : 150 }, underWaterfall = waterfall.top + waterfall.height;
  const panelTop = (number) => underWaterfall + 2 * panel.gap + number * (panel.gap + panel.height);
  box.bottom = courses ? panelTop(courses.length) + panel.height : underWaterfall;
  svg.viewBox.baseVal.height = box.bottom + 28;

  const x = (time) => box.left + (box.right - box.left) * Math.min(1, Math.max(0, (time - span[0]) / (span[1] - span[0])));
  const isShown = (start, stop) => stop > span[0] && start < span[1];
  const isOut = (column) => outages.some(([start, stop]) => start < column.stop && stop > column.start);
  const shown = columns.filter((column) => isShown(column.start, column.stop))
    .map((column) => (outages ? { ...column, verdict: isOut(column) ? "outage" : "watched" } : column));
  drawTimeAxis(svg, span, x, new Set([underWaterfall + 18, box.bottom + 18]));
  for (const { top, height } of [bar, waterfall]) {
    add(svg, "rect", { x: box.left, y: top, width: box.right - box.left, height, fill: unwatched, class: "unwatched" });
  }
  drawVerdicts(svg, shown, barColours, x, bar, unwatched);
  // A column that was watched is white where it has no reading.
  const watched = shown.map((each) => `M${x(each.start)} ${waterfall.top}H${x(each.stop)}V${underWaterfall}H${x(each.start)}z`);
  if (shown.length) add(svg, "path", { d: watched.join(""), fill: "white" });
  const binAt = shown.length ? drawWaterfall(svg, shown, which, x, waterfall.top, waterfall.height) : () => undefined;

  if (courses) {
    const noise = shown.filter((each) => each.noise !== null).map((each) => [each.start, each.stop, each.noise]);
    const y = drawPanel(svg, `Noise in the band${noise.length ? ` (${unit})` : ": not measured"}`, noise.map((point) => point[2]), panelTop(0), panel.height);
    drawSteps(svg, noise, x, y, "#59636e");
  }
  courses?.forEach(([source, course], number) => {
    drawSender(svg, source, course.filter(([start]) => isShown(start, start + width)), width, x, panelTop(number + 1), panel.height);
  });

  svg.read = (share, y) => {
    const time = span[0] + share * (span[1] - span[0]);
    const column = shown.find((each) => each.start <= time && time <= each.stop);
    if (!column) return `${timeText(time)}: not watched`;
    const sender = courses?.[Math.floor((y - panelTop(1) + panel.gap) / (panel.gap + panel.height))];
    const parts = sender ? readSender(sender, time, width) : readColumn(column, which, binAt(y));
    return `${timeText(column.start)}, for ${durationText(column.stop - column.start)}: ${parts.filter(Boolean).join(", ")}`;
  };
  svg.dispatchEvent(new Event("drawn"));
}

// A bar for the mean power of each hour of the day, and a mark at its highest hour. The store's
// hours are UTC's, so in a zone such as India's they begin at half past.
function drawHoursOfTheDay(svg, hourlyNoise, unit) {
  const box = clearedBox(svg, 170, 20), x = (hour) => box.left + ((box.right - box.left) * hour) / 24;
  const byHour = new Map();
  for (const [time, level] of hourlyNoise) {
    const hour = dateOf(time).getHours() + dateOf(time).getMinutes() / 60;
    byHour.set(hour, [...(byHour.get(hour) ?? []), level]);
  }
  const meanOf = (levels) => 10 * Math.log10(levels.reduce((sum, level) => sum + 10 ** (level / 10), 0) / levels.length);
  const y = drawPanel(svg, hourlyNoise.length ? `${unit}: the mean, and the highest hour` : "Not measured", hourlyNoise.map((each) => each[1]), box.top, box.bottom - box.top);
  for (let hour = 0; hour < 24; hour += 3) add(svg, "text", { x: x(hour), y: box.bottom + 16, "text-anchor": "middle" }, `${hour} h`);
  for (const [hour, levels] of byHour) {
    const top = Math.min(y(meanOf(levels)), box.bottom - 1);
    for (const start of hour > 23 ? [hour, hour - 24] : [hour]) {
      const [from, to] = [x(Math.max(0, start)) + 1, x(Math.min(24, start + 1)) - 1];
      add(svg, "rect", { x: from, y: top, width: to - from, height: box.bottom - top, fill: colours.peak });
      add(svg, "path", { d: `M${from} ${y(Math.max(...levels))}H${to}`, stroke: colours.quasi_peak });
    }
  }
  const clock = (hour) => `${Math.floor(hour)}:${String(Math.round(60 * (hour % 1))).padStart(2, "0")}`;
  svg.read = (share) => {
    const [hour, levels] = [...byHour].find(([start]) => (24 * share - start + 24) % 24 < 1) ?? [];
    if (!levels) return "No noise was measured at this hour.";
    return `From ${clock(hour)} for an hour: mean ${meanOf(levels).toFixed(1)}, highest ${Math.max(...levels).toFixed(1)} ${unit}`;
  };
  svg.dispatchEvent(new Event("drawn"));
}
