"use strict";
// The page is whole without this. It adds values on hover, open tables in print, and refreshing.

function element(tag, text, className) {
  const made = document.createElement(tag);
  made.textContent = text;
  if (className) made.className = className;
  return made;
}

for (const plot of document.querySelectorAll("[data-tips]")) {
  const cursor = element("div", "", "cursor");
  const tip = element("div", "", "tip");
  let parsed;
  let shown = -1;
  const tips = () => (parsed ??= JSON.parse(plot.dataset.tips));

  const show = (index) => {
    const { places, headings, rows } = tips();
    shown = Math.max(0, Math.min(index, places.length - 1));
    tip.replaceChildren(element("strong", headings[shown]));
    for (const [label, texts] of rows) {
      if (!texts[shown] || texts[shown] === "–") continue;
      tip.appendChild(element("div", "")).append(element("span", label), element("b", texts[shown]));
    }
    plot.append(cursor, tip);
    const x = (places[shown] * plot.clientWidth) / 100;
    const left = places[shown] < 50 ? x + 12 : x - 12 - tip.offsetWidth;
    cursor.style.left = `${x}px`;
    tip.style.left = `${Math.max(-48, Math.min(left, plot.clientWidth + 16 - tip.offsetWidth))}px`;
  };
  const hide = () => {
    cursor.remove();
    tip.remove();
  };
  const follow = (event) => {
    const box = plot.getBoundingClientRect();
    const at = (100 * (event.clientX - box.left)) / box.width;
    const distances = tips().places.map((place) => Math.abs(place - at));
    show(distances.indexOf(Math.min(...distances)));
  };

  plot.addEventListener("pointermove", follow);
  plot.addEventListener("pointerdown", follow);
  // A finger leaves as soon as it lifts, and its reader still wants the values.
  plot.addEventListener("pointerleave", (event) => event.pointerType === "touch" || hide());
  plot.addEventListener("pointercancel", hide);
  plot.addEventListener("blur", hide);
  plot.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (step) show(shown + step);
    if (event.key === "Escape") hide();
  });
}

addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  const setOpen = (isOpen) => closed.forEach((details) => (details.open = isOpen));
  setOpen(true);
  addEventListener("afterprint", () => setOpen(false), { once: true });
});

// A page left open on a wall must neither go stale in silence nor be stranded on an error.
if ("served" in document.body.dataset) {
  const MINUTE = 60000;
  let due = Date.now() + 10 * MINUTE;
  for (const name of ["pointerdown", "keydown", "wheel"]) {
    addEventListener(name, () => (due = Math.max(due, Date.now() + 3 * MINUTE)), { passive: true });
  }
  setInterval(async () => {
    if (Date.now() < due) return;
    const asked = fetch(location.href, { method: "HEAD", signal: AbortSignal.timeout(MINUTE / 2) });
    const reply = await asked.catch(() => null);
    if (reply?.ok) location.reload();
    else document.querySelector(".offline").hidden = false;
  }, MINUTE);
}
