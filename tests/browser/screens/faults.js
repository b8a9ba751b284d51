// What is cut off, spills over or is written for programmers. Returns a sentence for each.
() => {
  const faults = new Set();
  const say = (what, element) => faults.add(`${what}: ${(element.innerText ?? element.textContent).trim().replace(/\s+/g, " ").slice(0, 70) || element.outerHTML.slice(0, 90)}`);
  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) faults.add(`the page is ${root.scrollWidth} pixels wide`);

  for (const element of document.body.querySelectorAll("*")) {
    // What is a pixel wide is for screen readers alone.
    if (!element.checkVisibility({ visibilityProperty: true }) || element.clientWidth <= 1) continue;
    if (element.matches("input, textarea, select, svg *, .material-symbols-outlined")) continue;
    const style = getComputedStyle(element);
    const isWider = element.scrollWidth > element.clientWidth + 1, isTaller = element.scrollHeight > element.clientHeight + 2;
    if (isWider && style.overflowX !== "visible") say(`cut by ${element.scrollWidth - element.clientWidth} pixels`, element);
    else if (isWider && element.matches(".db-card, .db-note, .db-stats > *, td, th, .db-button")) say("spills over", element);
    if (isTaller && (["hidden", "clip"].includes(style.overflowY) || element.matches("#db-menu"))) say("cut at the bottom", element);
  }

  const forProgrammers = {
    "a hash": /\b[0-9a-f]{32,}\b/,
    "a flag": /(^|\s)--[a-z]{2}/,
    "a Python error": /Traceback|\b[A-Z][a-z]+Error\b/,
  };
  // `actual_mwh` heads a column of the demo's own file.
  const outsideCode = { "a field's name": /(^|[\s(])(?!actual_mwh)[a-z]+(_[a-z]+)+\b(?![.-]\w)/, "an ISO date": /(^|[\s(])20\d\d-\d\d-\d\d(?![-\w]|\.\w)/ };
  const unbreakable = /[−+]\$[\d,.]*\d|\b[A-Z][a-z]{2} \d\d?, 20\d\d/g;
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  for (let node; (node = walker.nextNode()); ) {
    const parent = node.parentElement;
    if (!parent.checkVisibility() || parent.closest(".material-symbols-outlined, .db-technical, textarea, svg")) continue;
    for (const [what, pattern] of Object.entries({ ...forProgrammers, ...(parent.closest("code, pre") ? {} : outsideCode) })) {
      if (pattern.test(node.data)) faults.add(`${what}: ${node.data.match(pattern)[0].trim().replace(/\d/g, "0").slice(0, 30)}`);
    }
    for (const found of node.data.matchAll(unbreakable)) {
      const range = new Range();
      range.setStart(node, found.index);
      range.setEnd(node, found.index + found[0].length);
      if (new Set([...range.getClientRects()].map((box) => Math.round(box.top))).size > 1) faults.add(`broken across lines: ${found[0]}`);
    }
  }
  return [...faults];
}
