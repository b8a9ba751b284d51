// Follows background work. Each [data-live] element is kept fresh from that address, or from the page's own if it is
// blank. When the answer no longer holds it, the work is over and the whole page has news.
const here = location.pathname + location.search;
const findLive = (page) => [...page.querySelectorAll("[data-live]:not([data-live] *)")];

// A reload would lose what has been typed, or cancel a click that is on its way to another page.
let mayReload = true;
for (const name of ["input", "beforeunload"]) addEventListener(name, () => (mayReload = false));

// The server gives a message once, and it may not have been read yet, so it is carried over the reload.
const messages = document.querySelector("[data-messages]");
const carried = `messages ${here}`;
messages.insertAdjacentHTML("afterbegin", sessionStorage.getItem(carried) ?? "");
sessionStorage.removeItem(carried);

function reload() {
  sessionStorage.setItem(carried, messages.innerHTML);
  location.replace(here);
}

async function follow(address) {
  const findOwn = (page) => findLive(page).filter((element) => element.dataset.live === address);
  const shown = findOwn(document);
  for (let waitMs = 250; ; waitMs = Math.min(waitMs * 1.3, 2000)) {
    await new Promise((resume) => setTimeout(resume, document.hidden ? 5000 : waitMs));
    const html = await fetch(address || here).then((reply) => (reply.status < 500 ? reply.text() : null)).catch(() => null);
    if (html === null) continue; // the server is away for a moment
    const fresh = findOwn(new DOMParser().parseFromString(html, "text/html"));
    if (fresh.length !== shown.length) break;
    // Only what has changed, so that a screen reader does not repeat itself.
    shown.forEach((element, n) => element.innerHTML === fresh[n].innerHTML || element.replaceChildren(...fresh[n].childNodes));
  }
  if (mayReload) return reload();
  for (const element of shown) element.textContent = "This has moved on. Reload the page to see the result.";
}

// Work that the page itself asks for.
for (const form of document.querySelectorAll("form[data-start]")) {
  await fetch(form.action, { method: "POST", body: new FormData(form), redirect: "manual" }).catch(() => {});
}
new Set(findLive(document).map((element) => element.dataset.live)).forEach(follow);
