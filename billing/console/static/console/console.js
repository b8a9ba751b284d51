// A reload would cancel a click that is on its way to another page.
let leaving = false;
addEventListener("beforeunload", () => (leaving = true));

// Keeps each [data-live] element fresh from that address. When the answer is no longer live, the
// work is over and the whole page has news, so it reloads.
function follow(element) {
  setTimeout(async () => {
    let fresh;
    try {
      const response = await fetch(element.dataset.live);
      if (response.status >= 500) throw new Error(response.statusText);
      const page = new DOMParser().parseFromString(await response.text(), "text/html");
      fresh = page.querySelector("[data-live]");
    } catch {
      return follow(element); // the server is away for a moment
    }
    if (!fresh) return leaving || location.reload();
    element.replaceChildren(...fresh.childNodes);
    follow(element);
  }, document.hidden ? 5000 : 1000);
}

document.querySelectorAll("[data-live]").forEach(follow);

// Settling and issuing a large month take a few seconds to answer.
document.addEventListener("submit", (event) => event.submitter?.setAttribute("aria-busy", "true"));
addEventListener("pageshow", () => {
  document.querySelectorAll("button[aria-busy]").forEach((button) => button.removeAttribute("aria-busy"));
});
