// The menu shows as many of its groups as the window has room for, and always the first and this page's own.
addEventListener("load", () => {
  const menu = document.querySelector("#db-menu");
  const others = [...(menu?.querySelectorAll("details:not(:first-child, :has([aria-current]))") ?? [])];
  while (others.length && menu.scrollHeight > menu.clientHeight) others.pop().open = false;
});

// "Add another" copies a blank row. Django's pickers listen for the event.
document.addEventListener("click", (event) => {
  const rows = event.target.closest("[data-add-row]")?.closest("[data-rows]");
  if (!rows) return;
  const blank = rows.querySelector("template"), total = rows.querySelector("[name$=-TOTAL_FORMS]");
  blank.insertAdjacentHTML("beforebegin", blank.innerHTML.replaceAll("__prefix__", total.value++));
  const row = blank.previousElementSibling;
  row.dispatchEvent(new CustomEvent("formset:added", { bubbles: true, detail: { formsetName: rows.dataset.rows } }));
  (row.querySelector(".select2-selection") ?? row.querySelector("input:not([type=hidden]), select")).focus();
  namePickers();
});

// A picker stands in for its field, but does not take its label.
function namePickers() {
  for (const field of document.querySelectorAll("select.select2-hidden-accessible")) {
    const name = field.labels[0]?.textContent.trim() ?? "Choose";
    field.nextElementSibling.querySelector("ul")?.setAttribute("role", "none");
    for (const part of field.nextElementSibling.querySelectorAll("[role=combobox], [role=textbox], input")) {
      part.removeAttribute("aria-labelledby");
      part.setAttribute("aria-label", name);
    }
  }
}
addEventListener("load", () => window.django?.jQuery?.(namePickers));

// The clipboard is offered only to pages served securely. Elsewhere the text is selected, ready for the keys.
document.addEventListener("click", async ({ target }) => {
  const source = document.getElementById(target.dataset?.copy);
  if (!source) return;
  target.setAttribute("aria-live", "polite");
  try {
    await navigator.clipboard.writeText(source.textContent);
    target.textContent = "Copied";
  } catch {
    source.closest("details")?.setAttribute("open", "");
    getSelection().selectAllChildren(source);
    target.textContent = "Selected: press Ctrl+C";
  }
});

// Settling, issuing or closing a large month takes some seconds to answer. The mark lapses, since a download
// leaves its page in place.
document.addEventListener("submit", ({ submitter: button }) => {
  button?.setAttribute("aria-busy", "true");
  setTimeout(() => button?.removeAttribute("aria-busy"), button?.closest("[data-slow]") ? 600_000 : 3_000);
});
addEventListener("pageshow", () => document.querySelectorAll("[aria-busy]").forEach((one) => one.removeAttribute("aria-busy")));
