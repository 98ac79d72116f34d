// SPDX-License-Identifier: GPL-3.0-or-later
// Lets a chart be read and zoomed by mouse, finger and keyboard.
const leastDragPixels = 4, keyStepShare = 0.01, keyStepPixels = 8;

// `read` gets a place as a share of the chart's width and a height, and its text is shown in
// `readout`. `zoom` gets two such shares, which lie outside 0 to 1 for zooming out.
function followPointer(svg, readout, read, zoom) {
  let place, dragStart;
  const xOf = (share) => svg.box.left + share * (svg.box.right - svg.box.left);
  const within = (share) => Math.min(1, Math.max(0, share));

  function placeOf(event) {
    const { left, top, width } = svg.getBoundingClientRect(), scale = svg.viewBox.baseVal.width / width;
    const share = ((event.clientX - left) * scale - svg.box.left) / (svg.box.right - svg.box.left);
    return { share: within(share), y: (event.clientY - top) * scale };
  }

  function show() {
    svg.querySelector(".pointer")?.remove();
    if (!place || !svg.box) return;
    const [from, to] = [xOf(dragStart ?? place.share), xOf(place.share)].sort((a, b) => a - b);
    const box = { x: from, width: Math.max(1, to - from), y: svg.box.top, height: svg.box.bottom - svg.box.top };
    add(svg, "rect", { ...box, class: "pointer", fill: "#8c959f", opacity: 0.5 });
    const text = read(place.share, place.y);
    if (readout.textContent !== text) readout.textContent = text;
  }

  svg.tabIndex = 0;
  svg.isDragged = () => dragStart !== undefined;
  svg.addEventListener("drawn", show);
  svg.onpointerdown = (event) => {
    if (!svg.box || event.button) return;
    svg.setPointerCapture(event.pointerId);
    place = placeOf(event);
    if (zoom) dragStart = place.share;
    show();
  };
  svg.onpointermove = (event) => {
    if (svg.box) place = placeOf(event);
    show();
  };
  svg.onpointercancel = () => {
    dragStart = undefined;
    show();
  };
  svg.onpointerup = (event) => {
    if (!svg.isDragged()) return;
    const [from, to] = [dragStart, placeOf(event).share].sort((a, b) => a - b);
    svg.onpointercancel();
    if (xOf(to) - xOf(from) > leastDragPixels) zoom(from, to);
  };
  svg.onkeydown = (event) => {
    if (!svg.box || event.ctrlKey || event.metaKey || event.altKey) return;
    const { share, y } = place ?? { share: 0.5, y: svg.box.top + 100 };
    const sideways = { ArrowLeft: -1, ArrowRight: 1 }[event.key], down = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    const factor = zoom && { "+": 0.5, "=": 0.5, "-": 2 }[event.key];
    if (!(sideways || down || factor)) return;
    event.preventDefault();
    readout.setAttribute("aria-live", "polite");
    place = {
      share: within(share + (sideways ?? 0) * keyStepShare * (event.shiftKey ? 10 : 1)),
      y: Math.min(svg.box.bottom, Math.max(svg.box.top, y + (down ?? 0) * keyStepPixels)),
    };
    if (factor) zoom(share - factor * share, share + factor * (1 - share));
    show();
  };
}
