// SPDX-License-Identifier: GPL-3.0-or-later
// What the store holds of a probe. A report brings its views along, and so its zoom only magnifies.
const savedViews = JSON.parse(byId("views").textContent);
const usualSeconds = 7 * daySeconds, leastRoomSeconds = 30;
// The store is written every minute, so more than this is missing for another reason.
const mostUnstoredSeconds = 300;
// The server's last answer. Of several questions, only the latest counts.
let past, latestQuestion = 0, datesAreEdited = false;

function forgetThePast() {
  past = undefined;
  latestQuestion++;
  byId("past").hidden = true;
  fill(byId("readout"));
  fill(byId("hours-readout"));
}

function shownSpan() {
  const [start, stop] = past.span, { from = start, to = stop, last } = view.time;
  if (!savedViews) return past.span;
  const within = last ? [Math.max(start, stop - last), stop] : [Math.max(start, from), Math.min(stop, to)];
  return within[0] < within[1] ? within : past.span;
}

// The span keeps its length if it can, but never leaves what is stored.
function goToShares(fromShare, toShare) {
  const [start, stop] = shownSpan(), [first, last] = (savedViews ? past.span : past.extent) ?? past.span;
  const length = Math.min(last - first, (toShare - fromShare) * (stop - start));
  const from = Math.max(first, Math.min(start + fromShare * (stop - start), last - length));
  goTo({ time: { from: Math.floor(from), to: Math.ceil(from + length) } });
}

function captureLinks({ id, capture }) {
  if (!capture || savedViews) return capture;
  const link = (part, text) => element("a", { href: `api/capture/${part}?${new URLSearchParams({ probe: view.probe, violation: id })}` }, text);
  return element("span", {}, link("meta", "metadata"), ", ", link("data", "samples"));
}

function violationRow(violation) {
  const { start, last_seen: stop } = violation, room = Math.max(leastRoomSeconds, stop - start);
  const time = { from: Math.floor(Math.max(0, start - room)), to: Math.ceil(stop + room) };
  const goesOn = violation.run === past.open_run && live && statusNow(live).verdict === "fail";
  const end = violation.ended ? unbroken(timeText(stop)) : goesOn ? marked("fail", "it goes on") : `${timeText(stop)} or later`;
  return [
    element("a", { class: "id", href: addressOf({ ...view, time }) }, timeText(start)), end,
    unbroken(violation.rule), decibels(violation.margin_db), unbroken(violation.frequency_hz && hertz(violation.frequency_hz, 4)),
    captureLinks(violation),
  ];
}

function senderRow(sender) {
  const lost = sender.lost_is_known ? sender.lost : sender.lost ? `${sender.lost} or more` : marked("quiet", "not known");
  return [
    sender.source, sender.frames, sender.failures, lost, unbroken(sender.last_heard && timeText(sender.last_heard)),
    sender.longest_silence_seconds === null ? marked("quiet", "not known") : unbroken(durationText(sender.longest_silence_seconds)),
    ...(past.survey ? [levelText(sender), sender.unanswered] : [decibels(sender.snr_db), decibels(sender.least_snr_db)]),
  ];
}

function runRow(run) {
  const calibration = { true: run.calibration ?? "in volts", false: "none" }[run.calibrated] ?? "not known";
  const source = (run.recording ?? "live") + (run.dated === false ? ", with no date" : "");
  return [unbroken(timeText(run.start)), unbroken(timeText(run.stop)), element("span", {}, unbroken(run.plan), run.notches ? `, notched at ${run.notches}` : ""), calibration, source];
}

function fillTablesOfThePast() {
  const some = (listed, count, which) => (listed.length < count ? `The ${listed.length} ${which} of ${count}.` : "");
  const told = past.runs.map((run) => run.reports_frames);
  const noSenders = told.includes(true) ? "None was heard." : told.includes(null) ? "None was reported." : "This probe does not report frames.";
  const senderRemarks = [
    "Those that lost most of their frames or of the time come first.",
    told.includes(false) ? "For some of this time, the probe did not report frames." : "",
    past.senders.length > past.courses.length ? `The chart shows the first ${past.courses.length}.` : "",
    some(past.senders, past.sender_count, "first"),
  ];
  fillTable("senders", ["Address", "Frames", "Damaged", "Lost", "Last heard", "Longest silence", ...(past.survey ? ["Usual level", "Unanswered"] : ["Mean SNR (dB)", "Least SNR (dB)"])],
    past.senders.map(senderRow), { whenEmpty: noSenders, caption: senderRemarks.filter(Boolean).join(" ") });
  fillTable("violations", ["Start", "End", "Rule", "Margin (dB)", "At", "Capture"], past.violations.map(violationRow),
    { whenEmpty: "None was seen.", caption: some(past.violations, past.violation_count, "worst") });
  fillTable("runs", ["Start", "End", "Plan", "Calibration", "Source"], past.runs.map(runRow), { caption: some(past.runs, past.run_count, "latest") });
  fillTable("faults", ["Time", "Fault", "Count", "Reason"], past.faults.map((each) => [unbroken(timeText(each.time)), unbroken(each.event), each.count, each.reason]),
    { caption: past.has_more_faults ? `The latest ${past.faults.length}.` : "" });
}

const hasIntervals = () => Object.values(past.intervals).some(Boolean);
const isJudged = () => !past.survey || past.runs.some((run) => run.question === "monitor") || past.violation_count > 0;
const hasLevels = (which) => (which === "pause" ? Boolean(past.columns.pause) : isJudged());
const shownLevels = () => [view.levels, "pause"].find((which) => which && hasLevels(which)) ?? "highest";

function drawChartsOfThePast() {
  if (!past || !hasIntervals()) return;
  const { width, courses, columns: { unit, zero_dbuv: zero } } = past;
  const outages = past.survey?.outages.map(({ start, last_seen: lastSeen }) => [start, lastSeen]);
  drawTimeline(byId("timeline"), { columns: columnsOf(past.columns), span: shownSpan(), which: shownLevels(), width, courses, unit, outages });
  if (past.survey) drawMainsNoise(byId("mains"), past.mains_noise_dbuv, past.columns);
  drawHoursOfTheDay(byId("hours"), past.hourly_noise.map(([hour, level]) => [hour, level - zero]), unit);
}

function drawThePast() {
  byId("past").hidden = !past;
  if (!past) return;
  const stored = past.extent ? `The store covers ${spanText(past.extent)}.` : "The store holds only faults of this probe.";
  const isBeyond = savedViews && (view.time.from < Math.floor(past.span[0]) || view.time.to > Math.ceil(past.span[1]));
  const beyond = `This report holds only ${spanText(past.span)}.`;
  const idleSeconds = savedViews || view.time.to || !past.extent ? 0 : now() - past.extent[1];
  const since = idleSeconds > mostUnstoredSeconds && `The store has nothing of the ${durationText(idleSeconds)} since then.`;
  const isMagnified = shownSpan().some((time, i) => time !== past.span[i]);
  const magnified = `The chart is magnified to ${spanText(shownSpan())}. All figures and tables still cover ${spanText(past.span)}.`;
  const relative = "Relative levels are left out of the charts, which are in dBµV.";
  fill(byId("sentences"), hasIntervals() ? [`${spanText(past.span)}.`, past.summary, since].filter(Boolean).join(" ") : `${past.summary} ${stored}`);
  fill(byId("remark"), [isBeyond && beyond, isMagnified && magnified, past.remark, past.hides_relative_levels && relative].filter(Boolean).join(" "));
  fill(byId("summary"), hasIntervals() ? (isJudged() ? `Intervals: ${counts(past.intervals)}. Violations: ${past.violation_count}. ` : "") + stored : "");
  byId("recorded").hidden = !hasIntervals();
  byId("judged").hidden = !isJudged();
  for (const option of byId("detector").options) option.hidden = option.disabled = !hasLevels(option.value);
  byId("detector").value = shownLevels();
  showFindings(past.survey);
  if (!datesAreEdited && !byId("dates").matches(":has(input:focus)")) {
    const { from, to } = byId("dates").elements;
    [from.value, to.value] = shownSpan().map((time) => localText(time).replace(" ", "T"));
  }
  drawChartsOfThePast();
  fillTablesOfThePast();
}

async function askForThePast() {
  const question = ++latestQuestion, { probe, time } = view;
  let answer = savedViews?.find((each) => each.probe === probe);
  try {
    if (!savedViews) answer = await ask("past", { probe, ...(Object.keys(time).length ? time : { last: usualSeconds }) });
  } catch (error) {
    if (error.status !== 404) throw error;
  }
  if (question !== latestQuestion) return;
  past = answer;
  drawThePast();
}

function goToTheTypedDates(event) {
  event.preventDefault();
  // A field that was left alone keeps its time, even in the hour that comes twice.
  const timeOf = (field, shown) => (localText(new Date(field.value) / 1000) === localText(shown) ? Math.round(shown) : new Date(field.value) / 1000);
  const fields = byId("dates").elements, [from, to] = [timeOf(fields.from, shownSpan()[0]), timeOf(fields.to, shownSpan()[1])];
  const isInOrder = from >= 0 && from < to && to <= latestTime;
  fields.to.setCustomValidity(isInOrder ? "" : "This must be later than the start, and both between 1970 and 2286.");
  if (!fields.to.reportValidity()) return;
  datesAreEdited = false;
  goTo({ time: { from, to } });
}

for (const button of document.querySelectorAll("[data-last]")) button.onclick = () => goTo({ time: { last: Number(button.dataset.last) } });
for (const button of document.querySelectorAll("[data-move]")) button.onclick = () => goToShares(Number(button.dataset.move), 1 + Number(button.dataset.move));
byId("wider").onclick = () => goToShares(-1, 2);
byId("detector").onchange = () => goTo({ levels: byId("detector").value });
byId("dates").onsubmit = goToTheTypedDates;
byId("dates").oninput = () => {
  datesAreEdited = true;
  byId("dates").elements.to.setCustomValidity("");
};
byId("violations").onclick = byId("outages").onclick = (event) => event.target.hash && byId("past").scrollIntoView();
followPointer(byId("timeline"), byId("readout"), (share, y) => byId("timeline").read(share, y), goToShares);
followPointer(byId("hours"), byId("hours-readout"), (share) => byId("hours").read(share));
addEventListener("resize", drawChartsOfThePast);
