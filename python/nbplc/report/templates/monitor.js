// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses what the monitor's page shows, asks the server for it, and notices when no answer comes.
const pollSeconds = 1, watchdogSeconds = 0.25;
// The list of probes is asked for less often while a live one tells of any news.
const listSeconds = { soon: 5, late: 30 };
// The present is unknown once this long has passed since a question that was answered.
const contactSeconds = 4;
// A store is written more often in the first minutes of a run.
const youngStoreSeconds = 120;
const pastRefreshSeconds = { soon: 5, late: 30 }, pastTimeoutSeconds = 30;
// The rows of the overview, and what the server says of itself.
let probes, probesAskedAt, knownNews, server = { notices: [] }, serverAskedAt = 0;
let contactAt = now(), pastAskedAt = 0, problemOfThePast = "", isAskingForThePast = false;
// Ends the pause between two polls.
let askAtOnce = () => {};

const isRecent = (askedAt) => Math.abs(now() - askedAt) < contactSeconds;
const hasContact = () => Boolean(savedViews) || isRecent(contactAt);

async function ask(route, values = {}) {
  const address = new URL(`api/${route}?${new URLSearchParams(values)}`, location.origin + location.pathname);
  const response = await fetch(address, { signal: AbortSignal.timeout(1000 * (route === "past" ? pastTimeoutSeconds : contactSeconds)) });
  if (!response.ok) throw Object.assign(new Error(`status ${response.status}`), { status: response.status });
  return response.json();
}

function probeRow({ name, live: told, day }) {
  const status = told && statusNow({ ...told, askedAt: probesAskedAt }), isStored = day?.until;
  const isSurvey = day?.outages != null, findings = isSurvey ? day.outages : day?.violations;
  const link = element("a", { href: addressOf({ probe: name, time: view.time }) }, name);
  const present = [status ? marked(status.verdict, status.headline) : marked("silent", "NOT LIVE"), status?.reason ?? "it does not report to this page"];
  return [
    link, ...(savedViews ? [] : present), unbroken(told?.plan ?? day?.plan),
    isStored && `${durationText(day.watched_seconds)} of ${durationText(day.seconds)}`, isStored && (isSurvey ? "a survey" : unbrokenCounts(day.intervals)),
    isStored && marked(findings ? "fail" : "", isSurvey ? `${findings} out` : findings), isStored && unbroken(timeText(day.until)),
  ];
}

const isUnknownProbe = () => view.probe !== undefined && probes?.every(({ name }) => name !== view.probe) && !live && !past;

function showOverview() {
  byId("overview").hidden = !(probes && (view.probe === undefined || isUnknownProbe()));
  if (byId("overview").hidden) return;
  const headings = ["Probe", ...(savedViews ? [] : ["Now", "Why"]), "Plan", "Watched", "Intervals", "Violations", "Until"];
  const caption = savedViews || !probes.some(({ day }) => day) ? "" : "The figures are those of each probe's last day in the store.";
  fillTable("probes", headings, probes.map(probeRow), { whenEmpty: savedViews ? "The store is empty." : "No probe has reported yet.", caption });
}

function problem() {
  if (!hasContact()) return `The server has not answered since ${timeText(contactAt)}. Nothing here is newer than that.`;
  if (isUnknownProbe()) return `There is no probe named "${view.probe}" here.`;
  return problemOfThePast;
}

// It is called several times a second, since the passing of time alone can change what is true.
function showStatus() {
  const notices = server.notices.map(({ time, text }) => `${timeText(time)}: ${text}.`);
  const isOnlyStored = !savedViews && past && !live && hasContact() && probes?.some((each) => each.name === view.probe && !each.live);
  const lines = [server.store_problem, ...notices, isOnlyStored && "This probe does not report to this page, so its present is not known."];
  fill(byId("notices"), ...lines.filter(Boolean).map((line) => element("div", {}, line)));
  fill(byId("problem"), problem());
  const plan = live?.plan ?? past?.plan;
  fill(byId("plan"), plan ? `Plan: ${plan}.` : "");
  showVerdict();
  showOverview();
}

async function refreshThePast() {
  [pastAskedAt, isAskingForThePast] = [now(), true];
  const question = latestQuestion + 1;
  try {
    await askForThePast();
    problemOfThePast = "";
  } catch (error) {
    if (question === latestQuestion) problemOfThePast = `The past could not be read (${error.message}), so the view below is the one before.`;
  }
  isAskingForThePast = false;
}

function isThePastDue() {
  const isShort = !past || past.span[1] - past.span[0] <= youngStoreSeconds;
  const mayChange = !past || problemOfThePast || view.time.to === undefined || view.time.to > past.extent?.[1];
  const waited = Math.abs(now() - pastAskedAt) >= pastRefreshSeconds[isShort ? "soon" : "late"];
  return mayChange && waited && !isAskingForThePast && !byId("timeline").isDragged();
}

// With neither a probe nor "all" in the address, a probe is shown for as long as it is the only one.
function route() {
  const before = view;
  view = viewInTheAddress();
  if (view.probe === undefined && !view.all && probes?.length === 1) view.probe = probes[0].name;
  const isOtherProbe = view.probe !== before.probe, isOtherTime = JSON.stringify(view.time) !== JSON.stringify(before.time);
  if (isOtherProbe) {
    forgetThePresent();
    forgetThePast();
    problemOfThePast = "";
  }
  if (isOtherProbe || isOtherTime) datesAreEdited = false;
  document.title = view.probe ?? "Power-line monitor";
  fill(byId("title"), document.title);
  byId("back").hidden = view.probe === undefined;
  byId("back").href = addressOf({ time: view.time });
  if (view.probe !== undefined && (isOtherProbe || isOtherTime || !pastAskedAt)) refreshThePast();
  showStatus();
}

async function askForWhatIsShown() {
  const askedAt = now(), shown = view.probe;
  if (shown !== undefined) await askForThePresent();
  const news = String(live?.news);
  const isListDue = news !== knownNews || Math.abs(askedAt - serverAskedAt) >= listSeconds[live ? "late" : "soon"];
  if (isListDue || shown === undefined || isUnknownProbe()) [probes, probesAskedAt] = [await ask("probes"), askedAt];
  contactAt = askedAt;
  route();
  if (view.probe !== undefined && view.probe !== shown) await askForThePresent();
  if (isListDue) [server, serverAskedAt, knownNews] = [await ask("server"), askedAt, news];
  if (view.probe !== undefined && isThePastDue()) refreshThePast();
}

async function poll() {
  for (;;) {
    if (!document.hidden) await askForWhatIsShown().catch(console.warn);
    await new Promise((wake) => {
      askAtOnce = wake;
      setTimeout(wake, 1000 * pollSeconds);
    });
  }
}

fill(byId("zone"), zoneText());
probes = savedViews?.map(({ probe, span, violation_count: violations, ...figures }) =>
  ({ name: probe, day: { ...figures, violations, outages: figures.survey?.outages.length, seconds: span[1] - span[0], until: figures.runs.length ? span[1] : null } }));
addEventListener("hashchange", () => {
  route();
  if (!savedViews && !live) askAtOnce();
  drawThePresent();
  drawThePast();
});
route();
if (!savedViews) {
  poll();
  setInterval(showStatus, 1000 * watchdogSeconds);
  document.addEventListener("visibilitychange", () => {
    showStatus();
    askAtOnce();
  });
}
