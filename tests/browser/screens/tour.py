"""Opens pages in a browser, and says what is wrong with each."""

import os
import re
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe

LAPTOP, PHONE = {"width": 1280, "height": 720}, {"width": 375, "height": 667}
FIND_FAULTS = Path(__file__).with_name("faults.js").read_text().partition("\n")[2]
# The API's reference names fields and is drawn by Swagger UI, for programmers at a desk.
FOR_PROGRAMMERS = {"api:docs"}


class Tour:
    def __init__(self, browser, url, cookies):
        self.url, self.cookies, self.axe = url, cookies, Axe()
        self.page = browser.new_page()
        self.faults, self.logged, self.seen = [], [], set()
        self.page.on("pageerror", lambda error: self.logged.append(str(error)))
        self.page.on("console", lambda line: line.type == "error" and self.logged.append(line.text))

    def sign_in(self, person):
        self.page.context.clear_cookies()
        if person in self.cookies:
            self.page.context.add_cookies([self.cookies[person] | {"url": self.url}])

    def visit(self, name, path, person, on_phone):
        self.sign_in(person)
        answer = self.page.request.get(self.url + path)
        if answer.status != 200:
            self.faults.append(f"{name} {path}: status {answer.status}")
        if person != "nobody" and re.search(r"/accounts/(login/|reauthenticate/\?)", answer.url):
            self.faults.append(f"{name} {path}: {person} is not signed in")
        is_page = "content-disposition" not in answer.headers and b"<html" in answer.body()
        # Some addresses only lead to another.
        if answer.ok and is_page and answer.url not in self.seen:
            self.seen.add(answer.url)
            self.page.set_viewport_size(LAPTOP)
            self.page.goto(answer.url)
            self.judge(name, on_phone=on_phone and name not in FOR_PROGRAMMERS)

    def judge(self, name, *, on_phone=False):
        """The page that is open."""
        for size in (LAPTOP, PHONE) if on_phone else (LAPTOP,):
            self.page.set_viewport_size(size)
            self.page.evaluate("document.fonts.ready.then(() => new Promise(requestAnimationFrame))")
            found = [] if name in FOR_PROGRAMMERS else self.page.evaluate(FIND_FAULTS)
            found += [*self._ask_axe(), *(f"console: {line}" for line in self.logged)]
            self.logged.clear()
            self.faults += [f"{name} {self.page.url.removeprefix(self.url)} at {size['width']}: {one}" for one in found]
            if folder := os.environ.get("SCREENSHOTS"):
                stem = re.sub(r"\W+", "-", f"{name} {self.page.url.removeprefix(self.url)}").strip("-")[:120]
                self.page.screenshot(path=Path(folder, f"{size['width']}-{stem}.png"), full_page=True)

    def _ask_axe(self):
        for found in self.axe.run(self.page, options={"resultTypes": ["violations"]}).response["violations"]:
            if found["impact"] in ("serious", "critical"):
                yield f"axe {found['id']}, {len(found['nodes'])} such as {found['nodes'][0]['html'][:140]}"
