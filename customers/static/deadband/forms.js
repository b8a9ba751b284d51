document.addEventListener("DOMContentLoaded", () => {
  // The theme copies a chosen file's name into the nearest text box, which on our pages is another
  // field or absent. It skips inputs that carry this mark.
  for (const input of document.querySelectorAll(".db input[type=file]")) input.hasChangeListener = true;
});

// The theme hides the page until it has loaded, and then its jQuery builds the pickers.
window.addEventListener("load", () => (window.django?.jQuery ?? setTimeout)(goToFirstError));

function goToFirstError() {
  const errors = [".db-note.bad[role=alert]", ".db-error"];
  const error = document.querySelector(`[data-form-error], form[method=post] :is(${errors})`);
  if (!error) return;
  for (let fold = error; (fold = fold.parentElement.closest("details")); ) fold.open = true;
  const field = error.closest(".db-field, td") ?? error;
  const target = field.querySelector(".select2-selection") ?? field.querySelector("input:not([type=hidden]), select, textarea") ?? error;
  if (target.tabIndex < 0) target.tabIndex = -1;
  field.scrollIntoView({ block: "center" });
  target.focus({ preventScroll: true });
}
