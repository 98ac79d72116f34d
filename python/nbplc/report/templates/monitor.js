// SPDX-License-Identifier: GPL-3.0-or-later
// The monitor's page. It asks the server, unless it is a report that brings its views along.
// Names and bytes from the line only ever become text nodes.
const byId = (id) => document.getElementById(id);
const savedViews = JSON.parse(byId("views").textContent);
const detectorNames = { peak: "peak", quasi_peak: "QP", average: "average", rms: "r.m.s." };
const recentColumns = 120, pollSeconds = 1, pastRefreshSeconds = 30, weekSeconds = 7 * daySeconds;
const drawSpectrum = spectrumChart(byId("spectrum"));
// `asked` is either { last: seconds } or { from, to }.
let probe, asked, past, recent, knownIntervals, readPointer, latestQuery = 0;

async function ask(route, values = {}) {
  const response = await fetch(new URL(`api/${route}?${new URLSearchParams(values)}`, location.origin + location.pathname));
  if (!response.ok) throw Object.assign(new Error(await response.text()), { status: response.status });
  return response.json();
}

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function fillTable(id, headings, rows, whenEmpty = "None.") {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, { className: "id" }, cell ?? "-")));
  byId(id).replaceChildren(...(rows.length ? [row("th", headings), ...rows.map((cells) => row("td", cells))] : [whenEmpty]));
}

const decibels = (value) => value?.toFixed(1);
const marked = (verdict, text = verdict) => element("span", { className: verdict }, text);
const counts = (intervals) => Object.entries(intervals).map(([verdict, count]) => `${count} ${verdict}`).join(", ");

function showVerdict({ verdict, headline, reason }) {
  byId("verdict").className = `verdict ${verdict}`;
  byId("verdict").querySelector("b").textContent = headline;
  byId("verdict").querySelector("span").textContent = reason;
}

function spectrumOf(live) {
  const levelsOf = (base64) => [...new Float32Array(bytesOf(base64).buffer)];
  const traces = live.traces.flatMap((trace) => {
    const hz = levelsOf(trace.peak_dbuv).map((_, i) => trace.start_hz + i * trace.step_hz);
    const detectors = ["peak", "quasi_peak", "average"].map((detector) =>
      ({ kind: "trace", detector, label: detectorNames[detector], hz, db: levelsOf(trace[`${detector}_dbuv`]) }));
    return trace.floor_dbuv ? [{ kind: "floor", hz, db: levelsOf(trace.floor_dbuv) }, ...detectors] : detectors;
  });
  const limits = live.limits.map(({ detector, binding, points }) => ({
    kind: binding ? "limit" : "transition", detector, label: detectorNames[detector] ?? "",
    hz: points.map((point) => point[0]), db: points.map((point) => point[1]),
  }));
  return { series: [...traces, ...limits], stretches: [], notches: live.notches_hz, top: 0 };
}

async function showLive() {
  const name = probe, live = await ask("live", { probe, known: knownIntervals });
  if (name !== probe) return;
  byId("live").hidden = !live;
  if (!live) return;
  showVerdict(live);
  byId("conditions").textContent = live.conditions.join(" ");
  knownIntervals = live.count;
  recent = [...recent, ...columnsOf(live.columns)].slice(-recentColumns);
  if (live.traces.length) drawSpectrum(spectrumOf(live));
  if (recent.length) {
    const { start, stop } = recent.at(-1);
    drawTimeline(byId("recent"), { columns: recent, span: [stop - recentColumns * (stop - start), stop], which: "highest" });
  }
  const judged = live.rules.filter((rule) => rule.result !== "not_assessed");
  fillTable("rules", ["Rule", "Result", "Margin (dB)", "At", "Detector"], judged.map((rule) =>
    [rule.id, marked(rule.result), decibels(rule.margin_db), rule.frequency_hz && hertz(rule.frequency_hz, 4), detectorNames[rule.detector]]), "");
  fillTable("frames", ["Seconds", "From", "To", "Type", "Modulation", "SNR", "Check", "Bytes", "Payload"], live.frames, "None was heard.");
  fillTable("events", ["Latest events"], live.events.map((text) => [text]), "");
}

function captureLinks({ id, capture }) {
  if (!capture || savedViews) return capture;
  const link = (part, text) => element("a", { href: `api/capture/${part}?${new URLSearchParams({ probe, violation: id })}` }, text);
  return element("span", {}, link("meta", "metadata"), ", ", link("data", "samples"));
}

function violationRow(violation) {
  const { start, last_seen: stop } = violation, room = Math.max(30, stop - start);
  const zoom = () => {
    choose({ from: start - room, to: stop + room });
    byId("summary").scrollIntoView();
    return false;
  };
  return [
    element("a", { href: "", onclick: zoom }, timeText(start)),
    violation.ended ? timeText(stop) : `none seen by ${timeText(stop)}`,
    violation.rule, decibels(violation.margin_db), violation.frequency_hz && hertz(violation.frequency_hz, 4),
    captureLinks(violation),
  ];
}

// A report cannot ask for finer columns, so its zoom only magnifies.
function shownSpan() {
  if (!savedViews) return past.span;
  return asked.last ? [Math.max(past.span[0], past.span[1] - asked.last), past.span[1]] : [asked.from, asked.to];
}

function drawPast() {
  if (!past || byId("past").hidden) return;
  const { width, courses } = past;
  readPointer = drawTimeline(byId("timeline"), { columns: columnsOf(past.columns), span: shownSpan(), which: byId("detector").value, width, courses });
  drawHoursOfTheDay(byId("hours"), past.hourly_noise);
}

async function showPast() {
  const query = ++latestQuery;
  let view;
  try {
    view = savedViews?.find((each) => each.probe === probe) ?? (await ask("past", { probe, ...asked }));
  } catch (error) {
    if (error.status !== 404) throw error;
  }
  if (query !== latestQuery) return;
  past = view;
  byId("past").hidden = !past?.extent;
  if (!past?.extent) return;
  byId("remark").textContent = past.remark;
  byId("plan").textContent = `${past.plan}.`;
  const listed = past.violations.length < past.violation_count ? `, of which the worst ${past.violations.length} are listed` : "";
  byId("summary").textContent = `${past.span.map(timeText).join(" to ")}, in columns of ${past.width} s. ` +
    `Intervals: ${counts(past.intervals)}. Violations: ${past.violation_count}${listed}.`;
  drawPast();
  fillTable("senders", ["Address", "Frames", "Damaged", "Lost", "Mean SNR (dB)", "Least SNR (dB)"], past.senders.map((each) =>
    [each.source, each.frames, each.failures, each.lost, decibels(each.snr_db), decibels(each.least_snr_db)]));
  fillTable("violations", ["Start", "End", "Rule", "Margin (dB)", "At", "Capture"], past.violations.map(violationRow));
  fillTable("faults", ["Time", "Fault", "Count", "Reason"], past.faults.map((each) => [timeText(each.time), each.event, each.count, each.reason]));
}

async function showOverview() {
  const probes = savedViews?.map((view) => ({ name: view.probe, day: { ...view, violations: view.violation_count, until: view.span[1] } })) ?? (await ask("probes"));
  if (probe !== undefined) return;
  if (probes.length === 1) return open(probes[0].name, false);
  byId("overview").hidden = false;
  fillTable("probes", ["Probe", "Now", "Why", savedViews ? "Intervals" : "Intervals of its last day", "Violations", "Stored until"], probes.map(({ name, live, day }) => [
    element("a", { href: `#${new URLSearchParams({ probe: name })}` }, name),
    live && marked(live.verdict, live.headline), live?.reason,
    day && counts(day.intervals), day && marked(day.violations ? "fail" : "", day.violations), day?.until ? timeText(day.until) : null,
  ]), "No probe has reported yet.");
}

// An old verdict must not stand while the server is out of reach.
async function telling(work) {
  try {
    await work();
    byId("problem").textContent = "";
  } catch (error) {
    byId("problem").textContent = error.status ? error.message : "The server does not answer.";
    if (!error.status) showVerdict({ verdict: "silent", headline: "SILENT", reason: "the server does not answer" });
    console.warn(error);
  }
}

function choose(wanted) {
  asked = wanted.last ? wanted : { from: Math.max(0, Math.floor(wanted.from)), to: Math.ceil(wanted.to) };
  return telling(showPast);
}

function open(name, hasOthers) {
  [probe, past, recent, knownIntervals] = [name, undefined, [], 0];
  latestQuery++;
  for (const id of ["overview", "live", "past"]) byId(id).hidden = true;
  byId("remark").textContent = byId("plan").textContent = "";
  byId("back").hidden = !hasOthers;
  document.title = byId("title").textContent = name ?? "Power-line monitor";
  if (name === undefined) return telling(showOverview);
  return choose({ last: savedViews ? Infinity : weekSeconds });
}

function route() {
  const name = new URLSearchParams(location.hash.slice(1)).get("probe") ?? undefined;
  return open(name, name !== undefined);
}

async function poll() {
  for (let count = 1; ; count++) {
    if (!document.hidden) {
      await telling(probe === undefined ? showOverview : showLive);
      const followsThePresent = probe !== undefined && asked.last && !byId("live").hidden;
      if (followsThePresent && (count * pollSeconds) % (past?.extent ? pastRefreshSeconds : 5) === 0) await telling(showPast);
    }
    await new Promise((wake) => setTimeout(wake, 1000 * pollSeconds));
  }
}

function chooseShares(from, to) {
  const [start, stop] = shownSpan();
  return choose({ from: start + from * (stop - start), to: start + to * (stop - start) });
}

for (const button of document.querySelectorAll("[data-last]")) button.onclick = () => choose({ last: Number(button.dataset.last) });
for (const button of document.querySelectorAll("[data-move]")) button.onclick = () => chooseShares(Number(button.dataset.move), 1 + Number(button.dataset.move));
byId("wider").onclick = () => chooseShares(-1, 2);
byId("detector").onchange = drawPast;
followPointer(byId("timeline"), (share, y) => (byId("readout").textContent = readPointer(share, y)), chooseShares);
addEventListener("resize", drawPast);
addEventListener("hashchange", route);
route().then(() => savedViews || poll());
