// SPDX-License-Identifier: GPL-3.0-or-later
// What a probe measures now. Whatever is not fresh is dated and greyed, and has no verdict.
const detectorNames = { peak: "peak", quasi_peak: "QP", average: "average", rms: "r.m.s." };
const recentColumns = 120;
const drawSpectrum = spectrumChart(byId("spectrum"), (zoom) => goTo({ zoom }));
// The server's last answer, and the columns of the waterfall.
let live, recent = [];

function forgetThePresent() {
  [live, recent] = [undefined, []];
  byId("live").hidden = true;
  for (const id of ["rules", "frames", "events", "recent-readout"]) fill(byId(id));
}

// A status as the server gave it, or as it is once the server has not answered for too long.
function statusNow(status) {
  if (isRecent(status.askedAt) || status.state === "ended") return status;
  const reason = hasContact() ? "the server is being asked" : "the server does not answer";
  return { state: "silent", verdict: "silent", headline: hasContact() ? "…" : "SILENT", reason };
}

function spectrumOf({ traces, pause_trace: pause, limits, notches_hz: notches, columns: { unit, zero_dbuv: zero } }) {
  const levelsOf = (base64) => Array.from(new Float32Array(bytesOf(base64).buffer), (level) => level - zero);
  const measured = traces.flatMap((trace) => {
    const hz = levelsOf(trace.peak_dbuv).map((_, i) => trace.start_hz + i * trace.step_hz);
    const detectors = ["peak", "quasi_peak", "average"].map((detector) =>
      ({ kind: "trace", detector, label: detectorNames[detector], hz, db: levelsOf(trace[`${detector}_dbuv`]) }));
    return trace.floor_dbuv ? [{ kind: "floor", hz, db: levelsOf(trace.floor_dbuv) }, ...detectors] : detectors;
  });
  if (pause) {
    const db = levelsOf(pause.noise_dbuv), hz = db.map((_, i) => pause.start_hz + i * pause.step_hz);
    measured.push({ kind: "trace", detector: "rms", label: "noise between the frames, in 200 Hz", hz, db });
  }
  const lines = limits.map(({ detector, binding, points }) => ({
    kind: binding ? "limit" : "transition", detector, label: detectorNames[detector] ?? "",
    hz: points.map((point) => point[0]), db: points.map((point) => point[1] - zero),
  }));
  return { series: [...measured, ...lines], stretches: [], notches, top: 0, unit };
}

function ruleRow(rule) {
  const isLevel = rule.id !== "flatness";
  const level = (db) => db != null && unbroken(isLevel ? `${decibels(db - live.columns.zero_dbuv)} ${live.columns.unit}` : `${decibels(db)} dB`);
  const detector = rule.rbw_hz && `${detectorNames[rule.detector]}, ${hertz(rule.rbw_hz, 3)}`;
  return [
    unbroken(rule.id), rule.span_hz?.map((hz) => hertz(hz, 4)).join(" to "), detector, marked(rule.result),
    level(rule.reading_db) || "", level(rule.limit_db) || "", decibels(rule.margin_db), unbroken(rule.frequency_hz && hertz(rule.frequency_hz, 4)),
  ];
}

function frameRow([, from, to, type, modulation, snr, check, bytes, payload], i) {
  const isDamaged = /^(FAILED|bad )/.test(check);
  return [clockText(live.frame_times[i]), from, to, type, modulation, snr, marked(isDamaged ? "id fail" : "id", check), bytes, payload + (payload.length < 2 * bytes ? "…" : "")];
}

function drawRecent() {
  byId("recent").toggleAttribute("hidden", !recent.length);
  if (!recent.length) return;
  const { start, stop } = recent.at(-1), length = Math.max(stop - start, ...recent.slice(-2, -1).map((each) => each.stop - each.start));
  const outages = recent.filter((each) => each.hasAnOutage).map((each) => [each.start, each.stop]);
  const kind = live.question === "survey" ? { which: "pause", outages } : { which: "highest" };
  drawTimeline(byId("recent"), { columns: recent, span: [stop - recentColumns * length, stop], ...kind });
}

// It is called several times a second, since the passing of time alone can change it.
function showVerdict() {
  if (!live) return;
  const { state, verdict, headline, reason } = statusNow(live), banner = byId("verdict");
  banner.className = `verdict name ${verdict}`;
  fill(banner.querySelector("b"), headline);
  fill(banner.querySelector("span"), reason);
  byId("readings").hidden = live.judged_until === null;
  byId("readings").className = state === "fresh" ? "" : "old";
  const age = durationText(Math.floor(live.age_seconds + Math.max(0, now() - live.askedAt)));
  const when = timeText(live.judged_until);
  fill(byId("age"), state === "fresh" ? `Judged up to ${when}, ${age} ago.` : `This is not the present. These are the last readings, of ${when}, and are ${age} old.`);
}

function drawThePresentSurvey() {
  const { unit, zero_dbuv: zero } = live.columns;
  const rows = [
    ...live.outages.map(([sender, cause]) => [marked("fail", `${sender} does not answer`), cause]),
    ...live.interferers.map(([name, level, source]) => [name, `${decibels(level - zero)} ${unit}; as a guess, ${source}`]),
  ];
  fillMovingTable("present-findings", ["Finding", "Details"], rows, { whenEmpty: live.pause_trace ? "No outage and no interferer." : "No outage. The noise was not measured." });
  drawMainsNoise(byId("present-mains"), live.mains_noise_dbuv, live.columns);
}

function drawThePresent() {
  byId("live").hidden = !live;
  if (!live) return;
  showVerdict();
  fill(byId("conditions"), [live.recording && `This is the recording ${live.recording.name}, and no live line.`, live.setup && `${live.setup}.`, ...live.conditions].filter(Boolean).join(" "));
  byId("spectrum").hidden = !(live.traces.length || live.pause_trace);
  drawSpectrum(byId("spectrum").hidden ? undefined : spectrumOf(live), view.zoom);
  byId("surveying").hidden = live.question !== "survey";
  byId("rules").hidden = live.question === "survey";
  if (live.question === "survey") drawThePresentSurvey();
  drawRecent();
  const judged = live.rules.filter((rule) => rule.result !== "not_assessed");
  fillMovingTable("rules", ["Rule", "Span", "Detector", "Result", "Reading", "Limit", "Margin (dB)", "At"], judged.map(ruleRow), {
    whenEmpty: "No rule was judged.",
    caption: live.verdict === "idle" ? "No rule can pass while the plan's signal is absent." : "",
  });
  const noFrames = { true: "None was heard.", false: "This probe does not report frames." }[live.reports_frames] ?? "None was reported.";
  fillMovingTable("frames", ["Time", "From", "To", "Type", "Modulation", "SNR (dB)", "Check", "Bytes", "Payload"], live.frames.map(frameRow), { whenEmpty: noFrames });
  fillMovingTable("events", ["Time", "Event"], live.events.map((text, i) => [unbroken(timeText(live.event_times[i])), text]));
}

async function askForThePresent() {
  const { probe } = view, askedAt = now(), answer = await ask("live", { probe, known: live?.count ?? 0 });
  if (probe !== view.probe) return;
  if (!answer) return forgetThePresent();
  const added = columnsOf(answer.columns).map((column, i) => ({ ...column, hasAnOutage: answer.columns_with_outages[i] }));
  // Columns of another scale, or of a time that comes again, are those of an earlier run.
  const kept = recent.filter((each) => !added.length || (each.start < added[0].start && each.grid.unit === added[0].grid.unit));
  [live, recent] = [{ ...answer, askedAt }, [...kept, ...added].slice(-recentColumns)];
  drawThePresent();
}

followPointer(byId("recent"), byId("recent-readout"), (share, y) => byId("recent").read(share, y));
addEventListener("resize", drawRecent);
