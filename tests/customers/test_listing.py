import re

from django.http import QueryDict
from django.template import Context, Template

from customers.web.paging import page_of

PAYMENTS = """{% listing name, dollars in rows %}
  {% column "Customer" heads_row=True %}{{ name }}{% endcolumn %}
  {% column heading "number bad" %}{{ dollars }}{% endcolumn %}
{% foot %}<tr><td>Total</td></tr>
{% empty %}Nobody has paid.
{% endlisting %}"""


def draw(rows, heading="Paid"):
    return re.sub(r">\s+<", "><", Template(PAYMENTS).render(Context({"rows": rows, "heading": heading})))


def test_headings_stand_once_above_a_row_for_each_item():
    assert (
        '<thead><tr><th>Customer</th><th class="number">Paid</th></tr></thead>'
        '<tr><th scope="row">Alder</th><td class="number bad">1</td></tr>'
        '<tr><th scope="row">Birch</th><td class="number bad">2</td></tr>'
        "<tfoot><tr><td>Total</td></tr></tfoot>"
    ) in draw([("Alder", 1), ("Birch", 2)])


def test_cells_and_headings_stay_text():
    page = draw([("<b>A & B</b>", 1)], heading="<i>Paid</i>")

    assert "&lt;b&gt;A &amp; B&lt;/b&gt;" in page
    assert "&lt;i&gt;Paid&lt;/i&gt;" in page


def test_a_sentence_stands_in_for_an_empty_table():
    page = draw([])

    assert "Nobody has paid." in page
    assert "<table" not in page


def test_a_page_of_rows_brings_its_pager():
    page = draw(page_of(QueryDict("q=a&page=2"), [("Alder", 1), ("Birch", 2), ("Cedar", 3)], 1))

    assert "Birch" in page and "Alder" not in page
    assert "?q=a&amp;page=1" in page and "?q=a&amp;page=3" in page
