"use strict";
// Every page works without this. It keeps a page's live part fresh, and adds some conveniences.

async function keepFresh(live) {
  let shown = live.innerHTML;
  for (let took = 0; ; ) {
    // A page that is slow to make is asked for less often.
    await new Promise((wake) => setTimeout(wake, Math.max(live.dataset.live * 1000, took * 5)));
    // Replacing the part would lose what is being typed or read in it.
    if (document.hidden || live.querySelector("input:focus, details[open]")) continue;
    const began = performance.now();
    const response = await fetch(location.href).catch(() => null);
    if (response?.status === 202) continue;
    const html = response?.ok && (await response.text().catch(() => null));
    took = performance.now() - began;
    live.classList.toggle("stale", !html);
    if (!html) continue;
    const fresh = new DOMParser().parseFromString(html, "text/html").querySelector("[data-live]");
    if (fresh?.dataset.shape !== live.dataset.shape) return location.reload();
    if (fresh.innerHTML === shown) continue;
    const controls = () => [...live.querySelectorAll("a, button")];
    const focused = controls().indexOf(document.activeElement);
    shown = fresh.innerHTML;
    live.replaceChildren(...fresh.childNodes);
    controls()[focused]?.focus({ preventScroll: true });
  }
}

document.querySelectorAll("[data-live]").forEach(keepFresh);

if (matchMedia("(width < 40rem)").matches) {
  for (const filters of document.querySelectorAll(".filtering")) filters.open = false;
}

for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.addEventListener("click", () => window.print());
}

for (const input of document.querySelectorAll("[data-most]")) {
  input.addEventListener("change", () => {
    const bytes = [...input.files].reduce((sum, file) => sum + file.size, 0);
    input.setCustomValidity(bytes > input.dataset.most ? "Too large: zip the files, or send fewer at once." : "");
  });
}
