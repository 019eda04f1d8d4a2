// Says so when the campaign is no longer the one that this report was made from.
"use strict";

const banner = document.getElementById("freshness");

async function check() {
  if (document.hidden) return;
  let text = "The dashboard does not answer, so this report may be out of date.";
  try {
    // Not relative to `location.href`, which may hold a password, and `fetch` refuses that.
    const url = new URL(banner.dataset.check, location.origin + location.pathname);
    const reply = await fetch(url, { headers: { "Tspmp-Poll": "1" }, signal: AbortSignal.timeout(8000) });
    text = reply.ok ? await reply.text() : "This report may be out of date. Reload the page.";
  } catch {
    // The text above holds.
  }
  banner.textContent = text;
  banner.hidden = !text;
}

setInterval(check, 3000);
document.addEventListener("visibilitychange", check);
