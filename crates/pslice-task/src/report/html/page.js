"use strict";
const { texts, statements } = JSON.parse(document.getElementById("facts").textContent);
const source = document.getElementById("source");
const detail = document.getElementById("detail");
const toggle = document.getElementById("switch");
const openers = [...source.querySelectorAll("[role=button]")];
const isShown = (element) => !element.closest("details:not([open])");

// One statement at a time is a tab stop. The arrow keys reach the others.
let stop = null;
function moveStop(opener) {
  if (stop) stop.tabIndex = -1;
  stop = opener;
  if (stop) stop.tabIndex = 0;
}
const keepStopShown = () => moveStop(stop && isShown(stop) ? stop : openers.find(isShown));
keepStopShown();
source.addEventListener("toggle", keepStopShown, true);

function entry(title, tag, text) {
  const heading = document.createElement("h3");
  const body = document.createElement(tag);
  heading.textContent = title;
  body.textContent = text;
  return [heading, body];
}

function select(index) {
  for (const piece of source.querySelectorAll(".selected")) piece.classList.remove("selected");
  for (const piece of source.querySelectorAll(`[data-s="${index}"]`)) piece.classList.add("selected");
  moveStop(openers[index]);
  stop.focus();
  const [text, labels, fate] = statements[index];
  const entries = [entry("Statement", "code", texts[text])];
  if (labels) entries.push(entry("Before", "code", texts[labels[0]]), entry("After", "code", texts[labels[1]]));
  if (fate) entries.push(entry(fate[0] ? "Stays" : "Removed", "p", texts[fate[1]]));
  detail.replaceChildren(...entries.flat());
}

source.addEventListener("click", ({ target }) => {
  if (target.dataset.s) select(Number(target.dataset.s));
});

source.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1, Enter: 0, " ": 0 }[event.key];
  if (step === undefined || !event.target.dataset.s) return;
  event.preventDefault();
  let index = Number(event.target.dataset.s) + step;
  while (openers[index] && !isShown(openers[index])) index += step;
  if (openers[index]) select(index);
});

function showSlice(alone) {
  if (!toggle) return;
  toggle.checked = source.hidden = detail.hidden = alone;
  document.getElementById("slice").hidden = !alone;
}
toggle?.addEventListener("change", () => showSlice(toggle.checked));

for (const link of document.querySelectorAll("a[href^='#line-']")) {
  link.addEventListener("click", () => {
    showSlice(false);
    document.querySelector(link.hash)?.closest("details")?.setAttribute("open", "");
  });
}

// A graph that is wider than the window opens with its start in view.
for (const drawing of document.querySelectorAll("[data-axis]")) {
  drawing.scrollLeft = drawing.dataset.axis - drawing.clientWidth / 2;
}
