// SPDX-License-Identifier: GPL-3.0-or-later
// The view is in the address, so that Back, a reload and a link all bring it back:
// #all, or #probe=NAME, with from and to or last in Unix seconds, levels, and the spectrum's zoom.
const latestTime = 1e10;

function viewInTheAddress() {
  const values = new URLSearchParams(location.hash.slice(1) || firstView);
  const seconds = (key) => {
    const value = Number.parseFloat(values.get(key));
    return value >= 0 && value <= latestTime ? value : undefined;
  };
  return {
    all: values.has("all"),
    probe: values.get("probe") ?? undefined,
    time: definedOf({ from: seconds("from"), to: seconds("to"), last: seconds("last") }),
    levels: ["pause", "highest", "mean"].find((each) => each === values.get("levels")),
    zoom: zoomOf(values.get("zoom")),
  };
}

const definedOf = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined));

function addressOf({ probe, time, levels, zoom }) {
  const values = new URLSearchParams(definedOf({ probe, ...time, levels, zoom: zoom?.join("-") }));
  return probe === undefined ? `#all${values.toString() && "&"}${values}` : `#${values}`;
}

// What is shown. Without a probe in the address, that may be the only one that there is.
let view = viewInTheAddress();

function goTo(changes) {
  location.hash = addressOf({ ...view, ...changes });
}
