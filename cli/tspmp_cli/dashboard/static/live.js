// Fetches the page again and again, and changes only what differs, so that the scroll position,
// the selection and the open sections stay. Whatever is not current is marked with its age.
"use strict";

const PAUSE_MS = 2000;
const TIMEOUT_MS = 8000;
const STALE_MS = 12000;

let answeredAt = Date.now();
let trouble = "";
let updating = false;

function merge(shown, fresh) {
  if (shown.nodeType !== Node.ELEMENT_NODE) {
    if (shown.nodeValue !== fresh.nodeValue) shown.nodeValue = fresh.nodeValue;
    return;
  }
  if (shown.isEqualNode(fresh)) return;
  for (const name of new Set([...shown.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === shown.getAttribute(name)) continue;
    if (value === null) shown.removeAttribute(name);
    else shown.setAttribute(name, value);
  }
  // A child is matched by its id, or else with the next one of its kind.
  const kind = (node) => `${node.nodeName}#${node.id ?? ""}`;
  const spare = new Map([...shown.childNodes].map((node) => [kind(node), []]));
  for (const node of shown.childNodes) spare.get(kind(node)).push(node);
  const pairs = [...fresh.childNodes].map((node) => [spare.get(kind(node))?.shift(), node]);
  for (const node of [...spare.values()].flat()) node.remove();
  let next = shown.firstChild;
  for (const [old, node] of pairs) {
    if (old) merge(old, node);
    if (old && old === next) next = next.nextSibling;
    else shown.insertBefore(old ?? node, next);
  }
}

function spell(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function showSilence() {
  const silence = Date.now() - answeredAt;
  const silent = trouble !== "" || silence > STALE_MS;
  const banner = document.getElementById("silence");
  document.body.classList.toggle("silent", silent);
  banner.hidden = !silent;
  if (!silent) return;
  const age = Number(document.getElementById("live").dataset.age) + silence / 1000;
  banner.querySelector("b").textContent = trouble || "Updating.";
  banner.querySelector("span").textContent = Number.isNaN(age) ? "" : `What you see is ${spell(age)} old.`;
}

async function update() {
  if (document.hidden || updating) return;
  updating = true;
  try {
    // Not `location.href`, which may hold a password, and `fetch` refuses that.
    const url = location.origin + location.pathname + location.search;
    const reply = await fetch(url, { headers: { "Tspmp-Poll": "1" }, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (reply.headers.has("Tspmp-Report")) return location.reload(); // We have waited for it.
    const page = new DOMParser().parseFromString(await reply.text(), "text/html");
    const fresh = page.getElementById("live");
    if (fresh) {
      merge(document.getElementById("live"), fresh);
      [answeredAt, trouble] = [Date.now(), ""];
    } else if (reply.status === 401) {
      trouble = "The dashboard no longer takes this password. Reload the page to log in.";
    } else {
      trouble = `The dashboard answers with error ${reply.status}.`;
    }
  } catch {
    trouble = "The dashboard does not answer.";
  }
  updating = false;
  showSilence();
}

function tick() {
  showSilence();
  update();
}

setInterval(tick, PAUSE_MS);
document.addEventListener("visibilitychange", tick);
