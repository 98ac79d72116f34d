// SPDX-License-Identifier: GPL-3.0-or-later
// Times are Unix seconds, and are shown in the reader's zone.
const hourSeconds = 3600, daySeconds = 86400;
const timeSteps = [1, 5, 15, 60, 300, 900, 3600, 10800, 21600, ...[1, 2, 7, 14, 30, 90, 365].map((n) => n * daySeconds)];

const dateOf = (time) => new Date(1000 * time);
const localText = (time) => dateOf(Math.round(time)).toLocaleString("sv"); // Swedish writes 2026-03-01 18:30:00.
const clockText = (time) => localText(time).slice(11);
const now = () => Date.now() / 1000;

function offsetText(time) {
  const minutes = -dateOf(time).getTimezoneOffset(), size = Math.abs(minutes);
  if (!minutes) return "UTC";
  return `UTC${minutes < 0 ? "-" : "+"}${Math.floor(size / 60)}${size % 60 ? `:${size % 60}` : ""}`;
}

function zoneText() {
  const name = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return name === "UTC" ? name : `${name} (now ${offsetText(now())})`;
}

// An hour comes twice when summer time ends, and its times then name their offset.
function timeText(time) {
  const comesTwice = [-hourSeconds, hourSeconds].some((shift) => localText(time + shift) === localText(time));
  return localText(time) + (comesTwice ? ` ${offsetText(time)}` : "");
}

function spanText(span) {
  const hasChange = offsetText(span[0]) !== offsetText(span[1]);
  return span.map((time) => (hasChange ? `${localText(time)} ${offsetText(time)}` : timeText(time))).join(" to ");
}

// In its two largest units, as in "6 d 22 h".
function durationText(seconds) {
  if (seconds < 60) return `${Number(seconds.toFixed(1))} s`;
  const whole = Math.round(seconds);
  const parts = [[whole / daySeconds, "d"], [(whole / hourSeconds) % 24, "h"], [(whole / 60) % 60, "min"], [whole % 60, "s"]];
  const counted = parts.map(([count, unit]) => [Math.floor(count), unit]), first = counted.findIndex(([count]) => count);
  return counted.slice(first, first + 2).filter(([count]) => count).map((part) => part.join(" ")).join(" ");
}

// Round times of the local clock, each with its label. Days are not all equally long.
function timeTicks([start, stop], most) {
  const step = timeSteps.find((each) => (stop - start) / each <= most) ?? Math.ceil((stop - start) / most / daySeconds) * daySeconds;
  const times = new Set(), first = dateOf(start);
  if (step < hourSeconds) {
    // Every zone is off UTC by whole quarters of an hour.
    for (let time = Math.ceil(start / step) * step; time <= stop; time += step) times.add(time);
  } else {
    const hourOfTheFirstDay = (hour) => new Date(first.getFullYear(), first.getMonth(), first.getDate(), hour) / 1000;
    for (let hour = 0; hourOfTheFirstDay(hour) <= stop; hour += step / hourSeconds) times.add(hourOfTheFirstDay(hour));
  }
  const dayFormat = step < 90 * daySeconds ? { month: "short", day: "numeric" } : { dateStyle: "short" };
  return [...times].filter((time) => time >= start).map((time) => {
    const clock = clockText(time).slice(0, step < 60 ? 8 : 5);
    return [time, step >= daySeconds || clock === "00:00" ? dateOf(time).toLocaleDateString(undefined, dayFormat) : clock];
  });
}
