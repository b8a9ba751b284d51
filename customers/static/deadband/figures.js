// A browser would end a line between a minus and its dollar sign, or inside a date. No style prevents that, and a
// joining character would go into whatever is copied, so each is wrapped.
document.addEventListener("DOMContentLoaded", () => {
  const whole = /([−+]\$[\d,.]*\d|\b[A-Z][a-z]{2} \d\d?, \d{4})/;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), found = [];
  for (let node; (node = walker.nextNode()); ) {
    if (whole.test(node.data) && !node.parentElement.closest(".number, .tight, option, textarea, svg, script, [data-live]")) found.push(node);
  }
  const span = (className, ...parts) => {
    const element = Object.assign(document.createElement("span"), { className });
    element.append(...parts);
    return element;
  };
  for (const node of found) node.replaceWith(span("", ...node.data.split(whole).map((part, n) => (n % 2 ? span("db-whole", part) : part))));
});
