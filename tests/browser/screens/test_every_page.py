"""Every page of the access table, on the demo's data. With `SCREENSHOTS=FOLDER`, each is also kept as a picture."""

import subprocess

import pytest

from tests.browser.screens.stops import list_stops
from tests.browser.screens.tour import LAPTOP, Tour
from tests.faults.servers import free_port
from tests.processes import DEADBAND, environment
from tests.stored_homes import ask

pytestmark = [pytest.mark.browser, pytest.mark.slow, pytest.mark.process]


@pytest.fixture
def demo(tmp_path):
    """Its address, once it is serving."""
    call = [*DEADBAND, "demo", "--port", str(port := free_port())]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(call, env=environment(tmp_path, PYTHONUNBUFFERED="1"), **options) as server:
        try:
            printed = []
            while not printed or "Serving on" not in printed[-1]:
                printed.append(server.stdout.readline())
                assert printed[-1], "".join(printed)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def test_no_page_is_cut_off_logs_an_error_or_fails_axe(browser, demo, tmp_path):
    found = ask(tmp_path / "demo", list_stops)
    tour = Tour(browser, demo, found["cookies"])
    for stop in found["stops"]:
        tour.visit(**stop)

    # These are reached only by sending a form.
    [editor] = [stop for stop in found["stops"] if stop["name"] == "tariffs:new_version"]
    tour.sign_in(editor["person"])
    tour.page.set_viewport_size(LAPTOP)
    tour.page.goto(demo + editor["path"])
    tour.page.evaluate("document.querySelectorAll('main details').forEach((fold) => (fold.open = true))")
    tour.judge("tariffs:unfolded")
    tour.page.get_by_label("Band 2, short, percent", exact=True).fill("115%")
    with tour.page.expect_navigation():
        tour.page.get_by_role("button", name="Review the change").click()
    tour.judge("tariffs:review")
    tour.page.close()

    assert len(tour.seen) > 230
    assert not tour.faults, "\n".join(tour.faults)


def test_the_tour_notices_each_kind_of_fault(browser):
    tour = Tour(browser, "", {})
    tour.page.set_content(
        """<html lang="en"><title>Faults</title><div style="width: 2000px">wide</div>
        <div style="width: 30px; overflow: hidden; white-space: nowrap">−$4,970.00</div>
        <p style="width: 10px">−$12.00</p><p>Read with --clock prevailing, month_average on 2025-06-02</p>
        <p>9f86d081884c7d659a2feaa0c55ad015</p><input><script>console.error("Broken")</script>"""
    )
    tour.judge("made up")
    tour.page.close()
    kinds = ("pixels wide", "cut by", "broken across", "a flag", "field's name", "ISO date", "a hash", "axe label")
    assert [kind for kind in (*kinds, "console: Broken") if not any(kind in fault for fault in tour.faults)] == []
