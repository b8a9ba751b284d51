import re
from datetime import date

import pytest
from django.db import connection
from django.http import QueryDict
from django.template.loader import render_to_string
from django.test import RequestFactory
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from billing.settlement.actions.issued_runs import record_issue
from billing.settlement.actions.runs import start_month_to_date, start_what_if
from billing.settlement.models import Run
from billing.settlement.queries.explaining.resource import explain_resource
from billing.settlement.queries.freezing import WhatIf
from billing.settlement.web.explaining import contexts
from billing.settlement.web.explaining.drawing.chart import draw_chart
from billing.settlement.web.explaining.links import Links
from customers.access.tenancy import provider_scope
from customers.models import Resource
from customers.platform.links import provider_path
from tests.billing.settlement.explaining.months import put_busy_month, put_event, put_resource, put_sale
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_customer, make_member, make_provider, put_meter, put_prices, put_simple_month

PORTAL = Links(
    line=lambda line_id: f"/mine/lines/{line_id}/",
    resource=lambda resource_id: f"/mine/{resource_id}/",
    hour=lambda resource_id, position: f"/mine/{resource_id}/{position}/",
    pool_hour=lambda position: f"/mine/pool/{position}/",
)


def addresses(run, customer="ALDER", resource="ALDER-LOAD"):
    customer_id, resource_id = make_customer(customer).pk, Resource.objects.get(code=resource).pk
    routes = {
        "draft": (run.pk, customer_id),
        "line": (run.lines.filter(customer=customer_id).first().pk,),
        "resource": (run.pk, customer_id, resource_id),
        "hour": (run.pk, resource_id, 34),
        "pool_hour": (run.pk, customer_id, 34),
    }
    return {name: provider_path(run.provider, f"settlement:{name}", *args) for name, args in routes.items()}


def words(response):
    assert response.status_code == 200
    return " ".join(re.sub(r"<[^>]+>", " ", response.text).split())


def test_a_draft_leads_to_a_line_and_a_line_to_an_hour_and_its_source(provider, analyst, auditor, signed_in):
    put_simple_month(provider)
    pages, client = addresses(settle(analyst)), signed_in(auditor)

    assert f'href="{pages["line"]}"' in client.get(pages["draft"]).text
    assert f'href="{pages["hour"]}">Jun 2, 2025 HE11' in client.get(pages["line"]).text
    hour = words(client.get(pages["hour"]))
    assert "20.000 MWh short × $40.00 × 110% = $880.00" in hour
    assert "100.000 scheduled − 130.000 metered = 30.000 MWh short" in hour
    assert "Entered by staff: Typed" in hour


def test_a_pool_credit_shows_its_working_and_no_other_customer(provider, analyst, signed_in):
    put_simple_month(provider)
    page = words(signed_in(analyst).get(addresses(settle(analyst), "BIRCH")["pool_hour"]))

    assert "$130.00 × 150.000 ÷ 200.000 = a credit of $97.50" in page
    assert not re.search("alder|cedar", page, re.IGNORECASE)


def test_every_kind_of_line_has_a_page_that_shows_its_amount(provider, analyst, signed_in):
    put_busy_month(analyst)
    run, client = settle(analyst), signed_in(analyst)

    for line in {(line.kind, line.settle, line.item[:5]): line for line in run.lines.all()}.values():
        page = words(client.get(provider_path(provider, "settlement:line", line.pk) + "?order=largest"))
        assert f"${abs(line.amount_cents) // 100:,}.{abs(line.amount_cents) % 100:02}" in page


def test_the_partials_hold_no_other_owner_staff_link_script_or_inline_style(provider, analyst):
    put_sale(provider)
    put_event(analyst, "constraint", None, 400, 401, reason="Alder's line is out")
    put_event(analyst, "directive", "PLANT", 400, 401, hourly_kwh=-1000, reason="<script>alert(1)</script>")
    draft, plant = settle(analyst).drafts.get(customer__code="BIRCH"), Resource.objects.get().pk
    partials = {
        "draft": contexts.draft_context(draft, QueryDict()),
        "line": contexts.line_context(draft.run.lines.filter(customer=draft.customer).first(), QueryDict()),
        "resource": contexts.resource_context(draft, plant, QueryDict()),
        "hour": contexts.hour_context(draft, plant, 400),
        "pool_hour": contexts.pool_hour_context(draft, 400),
    }

    for name, context in partials.items():
        html = render_to_string(f"explaining/{name}.html", {**context, "links": PORTAL}, RequestFactory().get("/"))
        assert not re.search(r"alder|2025-06-(0|1[0-5])|Typed|<script|<style|style=", html, re.IGNORECASE), name
        assert all(address.startswith(("/mine/", "?")) for address in re.findall(r'href="([^"]+)"', html)), name


def test_the_chart_links_every_hour_and_draws_short_energy_below_zero(provider, analyst):
    put_simple_month(provider)
    draft = settle(analyst).drafts.get(customer__code="ALDER")
    month = explain_resource(draft, Resource.objects.get(code="ALDER-LOAD").pk)
    chart = draw_chart(month.hours, str)

    assert [column.address for column in chart.columns] == [str(position) for position in range(720)]
    deviation = chart.panels[0]
    heights = {tick.text: tick.at for tick in deviation.ticks}
    bars = {shape.css: shape.path for shape in deviation.shapes}
    assert bars["band1"].startswith(f"M34 {heights['0']}h1")
    assert bars["band3"].endswith(f"V{heights['−30']}h-1z")
    assert [words for _, words in chart.legend] == ["Band 1", "Band 2", "Band 3", "Band 1 range", "Band 2 range"]


def test_the_long_autumn_day_shows_both_its_second_hours(provider, analyst, signed_in):
    put_simple_month(provider, "2025-11")
    page = words(signed_in(analyst).get(addresses(settle(analyst, "2025-11"))["resource"] + "?day=2025-11-02"))

    assert re.search(r"HE02 100.000 .* HE02\* 100.000 .* HE24 100.000", page)


def test_runs_that_are_never_billed_say_so(provider, analyst, signed_in):
    put_simple_month(provider)
    whole = completed(start_what_if(analyst, JUNE, WhatIf(readings={"pge-4": {"banding": "whole"}}), label="Whole"))
    so_far = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 3)))

    page = words(signed_in(analyst).get(addresses(whole)["hour"]))
    assert "never billed" in page
    assert "30.000 MWh short × $40.00 × 125% = $1,500.00" in page
    for address in addresses(so_far).values():
        assert "Provisional, through Jun 2, 2025" in words(signed_in(analyst).get(address))


def test_a_superseded_run_keeps_its_figures_and_points_to_the_latest(provider, analyst, signed_in):
    put_simple_month(provider)
    first = record_issue(analyst, settle(analyst), now=timezone.now()).run
    put_meter(provider, "ALDER-LOAD", at={34: 101})
    second = record_issue(analyst, settle(analyst), now=timezone.now()).run

    old, new = (words(signed_in(analyst).get(addresses(run)["hour"])) for run in (first, second))
    assert "has been resettled" in old
    assert "This hour $1,330.00" in old
    assert "has been resettled" not in new
    assert "This hour $40.00" in new


def test_an_unfinished_run_and_another_providers_run_are_not_found(provider, analyst, signed_in):
    put_simple_month(provider)
    run = settle(analyst)
    pages, other = addresses(run).values(), make_provider("mesa")
    with provider_scope(other):
        stranger = signed_in(make_member(other, "analyst"))
    customer = signed_in(make_member(provider, customers=[make_customer()]))

    assert {stranger.get(page.replace("/cascade/", "/mesa/")).status_code for page in pages} == {404}
    assert {customer.get(page).status_code for page in pages} == {403}
    Run.objects.update(state=Run.State.FINISHING)
    assert {signed_in(analyst).get(page).status_code for page in pages} == {404}


@pytest.mark.parametrize("number", [720, 10**30])
def test_an_hour_or_id_out_of_range_is_not_found(provider, analyst, signed_in, number):
    put_simple_month(provider)
    pages, client = addresses(settle(analyst)).values(), signed_in(analyst)

    for page in pages:
        assert client.get(page + "?page=x&day=%FF&q=%FF&order=1").status_code == 200
        for found in re.finditer(r"\d+", page):
            wrong = f"{page[: found.start()]}{number if page.endswith('/34/') and found[0] == '34' else 10**30}"
            assert client.get(wrong + page[found.end() :]).status_code == 404


def test_more_resources_take_no_more_queries(provider, analyst, signed_in):
    def count_queries():
        pages = addresses(settle(analyst)).values()
        with CaptureQueriesContext(connection) as queries:
            assert {client.get(page).status_code for page in pages} == {200}
        return len(queries)

    client = signed_in(analyst)
    put_prices(provider, 40)
    put_resource(provider, "ALDER", "ALDER-LOAD", "pge-4", 100, {34: 130})
    few = count_queries()
    for number in range(25):
        put_resource(provider, "ALDER", f"MORE-{number}", "pge-4", 100, {34: 120})

    assert count_queries() == few
