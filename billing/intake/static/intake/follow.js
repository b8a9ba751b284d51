// Background work: start it if a form says so, follow it, and show the page afresh when it ends.
document.querySelectorAll("[data-follow]").forEach(async (box) => {
  let busy = false;
  for (const name of ["input", "beforeunload"]) addEventListener(name, () => (busy = true));
  const start = box.querySelector("form[data-start]");
  if (start) await fetch(start.action, { method: "POST", body: new FormData(start), redirect: "manual" }).catch(() => {});
  for (let wait = 250; ; wait = Math.min(wait * 1.3, 2000)) {
    const state = await fetch(box.dataset.follow).then((reply) => reply.json()).catch(() => ({}));
    if (state.percent) box.querySelector("progress").value = state.percent;
    // A reload would lose what has been typed, or cancel a click that is on its way to another page.
    if (state.done && busy) return void (box.textContent = "This has finished. Reload the page to see the result.");
    if (state.done) return location.replace(location.pathname + location.search);
    await new Promise((resume) => setTimeout(resume, wait));
  }
});
