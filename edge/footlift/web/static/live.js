// Keeps the header, and on the live page the cursor, in step with the unit, and sends STOP.

const field = document.querySelector("#field");
const stopping = document.querySelector("#stopping");
const EVERY_MS = field ? 60 : 1000;
const GIVE_UP_MS = 2000;
const STOP_LATE_MS = 1000;
const STOP_GIVE_UP_MS = 10000;
const VIEW_LAGS_MS = 150;
const NOT_DELIVERED = "The stop was not delivered. Press the emergency stop, or STOP on the unit's own screen.";
const UNCONFIRMED = "unconfirmed-stop"; // Kept by the tab, since a form or a link may replace the page meanwhile.
const NO_CONTACT = {
  tone: "absent",
  stimulating: false,
  cursor: null,
  reference: null,
  checklist: [],
  conditions: null,
  texts: { state: "No contact", fault: "The unit is not answering. If in doubt, press its emergency stop." },
};
let shownChecklist = "";
let wasBusy = false;
let stoppedMs = -Infinity;
let presses = 0;

async function ask() {
  try {
    const response = await fetch("/live", { redirect: "manual", signal: AbortSignal.timeout(GIVE_UP_MS) });
    if (response.type === "opaqueredirect") location.assign("/pair"); // This device has been revoked.
    return response.ok ? await response.json() : NO_CONTACT;
  } catch {
    return NO_CONTACT;
  }
}

function place(id, point) {
  const mark = field.getElementById(id);
  mark.setAttribute("visibility", point ? "visible" : "hidden");
  if (point) mark.style.transform = `translate(${point[0]}px, ${-point[1]}px)`;
}

function checkItem([title, missing]) {
  const item = Object.assign(document.createElement("li"), { className: missing ? "open" : "ok" });
  item.append(title, Object.assign(document.createElement("small"), { textContent: missing }));
  return item;
}

function sayOfStop(outcome, words) {
  Object.assign(stopping, { className: outcome, textContent: words });
}

function showConditions(now) {
  // "Stopped" lasts only while that is known to be so, and "not delivered" until the unit has come to rest.
  if (stopping.className === "done" && (!now || now.busy)) sayOfStop("", "");
  if (!now) return;
  if (stopping.className === "refused" && wasBusy && !now.busy) sayOfStop("", "");
  if (!now.busy) sessionStorage.removeItem(UNCONFIRMED);
  wasBusy = now.busy;
  for (const each of document.querySelectorAll("[data-while]")) each.hidden = !now[each.dataset.while];
  for (const each of document.querySelectorAll("[data-not-while]")) each.disabled = now[each.dataset.notWhile];
  for (const each of document.querySelectorAll("[data-drawn]")) {
    each.hidden = Object.entries(JSON.parse(each.dataset.drawn)).every(([key, value]) => now[key] === value);
  }
}

function show(view) {
  showConditions(view.conditions);
  document.body.dataset.tone = view.tone;
  for (const element of document.querySelectorAll("[data-text]")) {
    const text = view.texts[element.dataset.text] ?? ""; // An old value must not pass for a live one.
    if (element.textContent !== text) element.textContent = text;
  }
  if (!field) return;
  field.classList.toggle("stimulating", view.stimulating);
  place("cursor", view.cursor);
  place("reference", view.reference);
  if (shownChecklist !== JSON.stringify(view.checklist)) {
    shownChecklist = JSON.stringify(view.checklist);
    document.querySelector("#checklist").replaceChildren(...view.checklist.map(checkItem));
  }
}

async function follow() {
  const askedMs = performance.now();
  const view = await ask();
  if (askedMs > stoppedMs + VIEW_LAGS_MS) show(view); // An earlier view may be from before the stop.
  setTimeout(() => requestAnimationFrame(follow), EVERY_MS); // A hidden tab gets no frames, and so rests.
}

async function sendStop(form, credentials, headers) {
  const response = await fetch(form.action, {
    method: "POST",
    headers: { ...headers, Accept: "application/json" },
    credentials,
    keepalive: true, // It goes on if the page is left.
    redirect: "manual",
    signal: AbortSignal.timeout(STOP_GIVE_UP_MS),
  });
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

// A browser opens six connections to a host, and its downloads can take them all. It counts requests without
// cookies apart, so the first of these gets out. The second can use a connection that is open already.
async function stop(form) {
  const answer = Promise.any([
    sendStop(form, "omit", { Authorization: `Bearer ${form.dataset.stopKey}` }),
    sendStop(form, "same-origin", {}),
  ]).catch(() => null);
  const giveUp = () => stopping.className === "warning" && sayOfStop("refused", NOT_DELIVERED);
  const late = setTimeout(giveUp, STOP_LATE_MS);
  const press = ++presses;
  sayOfStop("warning", "Stopping…");
  sessionStorage.setItem(UNCONFIRMED, "yes");
  const view = await answer;
  clearTimeout(late);
  if (press !== presses) return; // An earlier press's answer says nothing of a later one.
  if (!view) return giveUp();
  sessionStorage.removeItem(UNCONFIRMED);
  stoppedMs = performance.now();
  sayOfStop("done", "Stopped and disarmed.");
  show(view);
}

// A browser that lacks these sends the form itself, as one without scripts does.
if (AbortSignal.timeout && Promise.any) {
  document.querySelector("[data-stop-key]").addEventListener("submit", (event) => {
    stop(event.target);
    event.preventDefault();
  });
}

if (sessionStorage.getItem(UNCONFIRMED)) {
  wasBusy = true; // So that the words go if the unit turns out to be at rest.
  sayOfStop("refused", NOT_DELIVERED);
}

follow();
