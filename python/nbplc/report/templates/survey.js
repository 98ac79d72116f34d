// SPDX-License-Identifier: GPL-3.0-or-later
// A survey's findings: its sentences, its tables, and the noise by the phase of the mains.
const kindNames = { carrier: "carrier", hump: "hump", bursts: "bursts", plc: "another system" };

// A sentence is a list of texts and of times, each with whether it has its date.
function sentenceText(parts) {
  const minuteText = ([time, withDate]) => localText(time + 30).slice(withDate ? 0 : 11, 16);
  return parts.map((part) => (Array.isArray(part) ? minuteText(part) : part)).join("");
}

function levelText({ level_dbuv: dbuv, level_relative_db: relative }) {
  return unbroken(dbuv !== null ? `${decibels(dbuv)} dBµV` : relative !== null && `${decibels(relative)} dB rel.`) || "";
}

function outageRow({ sender, start, end, last_seen: lastSeen, cause, interferers, cure, ...changes }) {
  const room = Math.max(60, lastSeen - start), time = { from: Math.floor(Math.max(0, start - room)), to: Math.ceil(lastSeen + room) };
  const groups = cure?.tone_map && cure.modulation !== "robo" ? `, groups ${cure.tone_map.join(" ")}` : "";
  return [
    sender, element("a", { class: "id", href: addressOf({ ...view, time }) }, timeText(start)),
    end === null ? marked("fail", "still out") : unbroken(timeText(end)), unbroken([cause, ...interferers.map((id) => `#${id}`)].join(" ")),
    decibels(changes.noise_change_db), decibels(changes.level_change_db), cure?.outlasted_the_noise ? "in doubt" : cure?.attenuation_db,
    cure && (cure.modulation ? cure.modulation.toUpperCase() + groups + (cure.is_marginal ? ", just" : "") : "none"),
  ];
}

function interfererRow(found) {
  const kind = `#${found.id}, ${found.system ?? kindNames[found.kind]}${found.mains_locked ? ", locked to the mains" : ""}`;
  const seconds = found.periods.reduce((sum, [start, stop]) => sum + stop - start, 0);
  return [
    kind, unbroken(found.frequency_hz ? hertz(found.frequency_hz, 3) : "broad"), unbroken(hertz(found.width_hz, 2)), found.harmonics_hz.length,
    levelText(found), decibels(found.compatibility_margin_db), unbroken(durationText(seconds)), found.usual_source,
  ];
}

function showFindings(survey) {
  byId("surveyed").hidden = !survey;
  fill(byId("findings"), ...(survey?.sentences ?? []).map((parts) => element("p", {}, sentenceText(parts))));
  if (!survey) return;
  const latest = survey.outages.slice(-200);
  fillTable("outages", ["Sender", "Start", "End", "Cause", "Noise (dB)", "Signal (dB)", "Filter (dB)", "Without a filter"], latest.map(outageRow),
    { whenEmpty: "None was seen.", caption: latest.length < survey.outages.length ? `The latest ${latest.length} of ${survey.outages.length}.` : "" });
  fillTable("interferers", ["Interferer", "At", "Width", "Harmonics", "Level", "Margin (dB)", "Heard for", "Usually, as a guess"], survey.interferers.map(interfererRow),
    { whenEmpty: "None stood out.", caption: "The margin is an estimate of that to the network's compatibility levels in IEC 61000-2-2, which are no emission limits." });
}

// The mains itself is not measured, so the loudest phase is put in the middle.
function drawMainsNoise(svg, levelsDbuv, { unit, zero_dbuv: zero }) {
  const levels = (levelsDbuv ?? []).map((level) => level - zero), box = clearedBox(svg, 130, 20);
  const x = (share) => box.left + share * (box.right - box.left);
  const title = levels.length ? `Noise in the band (${unit}) in half a mains cycle` : "Not measured";
  const y = drawPanel(svg, title, levels, box.top, box.bottom - box.top);
  for (const degrees of [-90, -45, 0, 45, 90]) {
    add(svg, "text", { x: Math.min(x(0.5 + degrees / 180), box.right - 6), y: box.bottom + 16, "text-anchor": "middle" }, degrees ? `${degrees}°` : "loudest");
  }
  drawSteps(svg, levels.map((level, i) => [i / levels.length, (i + 1) / levels.length, level]), x, y, "#59636e");
  svg.read = (share) => {
    const level = levels[Math.min(levels.length - 1, Math.floor(share * levels.length))];
    return level === undefined ? "" : `${Math.round(180 * share - 90)}° from the loudest phase: ${level.toFixed(1)} ${unit}`;
  };
  svg.dispatchEvent(new Event("drawn"));
}

for (const id of ["mains", "present-mains"]) followPointer(byId(id), byId(`${id}-readout`), (share) => byId(id).read(share));
