import re
from datetime import UTC, date, datetime

from django.http import QueryDict
from django.template import Context, Template

from customers.web.paging import page_of
from tests.paths import ROOT


def render(text, **context):
    return Template(text).render(Context(context))


def test_the_three_formats(provider):
    day, instant = date(2026, 12, 4), datetime(2026, 12, 5, 2, 5, tzinfo=UTC)

    assert render("{{ d|day }}; {{ d|long_day }}; {{ d }}", d=day) == "Dec 4, 2026; December 4, 2026; Dec 4, 2026"
    assert render("{{ t|day }}; {{ t|moment }}", t=instant) == "Dec 4, 2026; Dec 4, 2026 18:05 PST"
    assert render("{{ t }}", t=instant) == "Dec 4, 2026 18:05 PST"
    assert render("{{ d|day }}{{ d|moment }}", d=None) == ""


def test_no_page_has_a_date_format_of_its_own():
    pages = [path for app in ("billing", "customers", "tariffs") for path in (ROOT / app).rglob("*.html")]
    formats = {found for page in pages for found in re.findall(r"""\|date:["'](.*?)["']""", page.read_text())}

    assert formats == {"D", "l"}  # the weekday's name


def test_a_page_link_keeps_the_filters_and_the_other_lists_page():
    page = page_of(QueryDict("kind=a&kind=b&page=3&map_page=2"), range(25), 10, name="map_page")

    assert list(page) == list(range(10, 20))
    assert page.previous_url == "?kind=a&kind=b&page=3&map_page=1"
    assert page.next_url == "?kind=a&kind=b&page=3&map_page=3"
