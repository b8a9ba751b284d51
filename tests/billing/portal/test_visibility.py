from billing.invoices.actions.holds import hold_invoice, release_hold
from billing.invoices.actions.issuing import issue_run
from billing.settlement.actions.runs import start_what_if
from billing.settlement.queries.freezing import WhatIf
from tests.billing.disputes.steps import portal_user
from tests.billing.invoices.steps import approved, close_month, correct_alder
from tests.billing.portal.steps import PORTAL, month_to_date, page_of, pages_of_run, publish, statuses
from tests.billing.settlement.steps import completed, settle
from tests.factories import JUNE, make_customer, put_simple_month

SECTIONS = ["", "invoices/", "statement/", "statement.csv", "penalties/", "accounts/", "return-energy/", "disputes/"]


def test_a_customer_sees_its_billed_run_and_no_other_customers_name(signed_in, provider, june):
    client = signed_in(portal_user(provider, "BIRCH"))
    paths = [*pages_of_run(june["BIRCH"].run, "BIRCH"), f"{PORTAL}invoices/{june['BIRCH'].pk}/", PORTAL]
    for path in paths:
        response = client.get(path)
        assert response.status_code == 200
        text = response.text.lower().replace('<script src="/static/deadband/figures.js">', "")
        assert not any(word in text for word in ("alder", "cedar", "/admin/", "style=", "<script"))
        assert "unsafe" not in response["Content-Security-Policy"]
    assert "$130.00 × 150.000 ÷ 200.000 = a credit of <strong>$97.50" in client.get(paths[3]).text


def test_another_customers_pages_are_not_found_even_for_a_user_who_is_also_staff(signed_in, provider, june):
    client, theirs = signed_in(portal_user(provider, "ALDER", roles=["analyst"])), june["BIRCH"]
    paths = [*pages_of_run(theirs.run, "BIRCH"), *(page_of("BIRCH", rest) for rest in SECTIONS)]
    under_own = [path.replace(page_of("BIRCH"), page_of("ALDER")) for path in (paths[1], paths[2], paths[4])]
    invoice = [f"{PORTAL}invoices/{theirs.pk}/{rest}" for rest in ("", "pdf/", "hours.csv", "dispute/")]

    assert statuses(client, [*paths, *under_own, *invoice]) == {404}
    assert statuses(client, [page_of("ALDER", rest) for rest in SECTIONS]) == {200}


def test_staff_with_no_customer_are_refused(signed_in, administrator, june):
    assert statuses(signed_in(administrator), [PORTAL, page_of()]) == {403}


def test_drafts_and_what_ifs_never_show(provider, client, analyst, june):
    publish(provider)
    correct_alder(provider, 160)
    what_if = completed(start_what_if(analyst, JUNE, WhatIf(), label="Try"))

    assert statuses(client, [*pages_of_run(settle(analyst)), *pages_of_run(what_if)]) == {404}
    assert client.get(page_of(rest="penalties/")).context["total_cents"] == 13_000


def test_a_held_customer_sees_only_the_run_that_is_finally_sent(provider, client, analyst, approver):
    put_simple_month(provider)
    first = approved(analyst, approver)
    hold = hold_invoice(analyst, first, make_customer(), reason="Checking")
    issue_run(analyst, first)
    assert statuses(client, pages_of_run(first)) == {404}
    assert all("$130.00" not in client.get(page_of(rest=rest)).text for rest in ("", "penalties/", "invoices/"))

    correct_alder(provider, 120)
    close_month(analyst, approver)
    invoice = release_hold(analyst, hold)

    assert statuses(client, pages_of_run(first)) == {404}
    assert statuses(client, pages_of_run(invoice.run)) == {200}


def test_a_superseded_run_still_explains_its_invoice_and_points_to_the_difference(
    provider, client, analyst, approver, june
):
    correct_alder(provider, 105)
    credit = close_month(analyst, approver)["ALDER"]

    assert f"{PORTAL}invoices/{credit.pk}/" in client.get(pages_of_run(june["ALDER"].run)[2]).text
    assert "carries only the difference" in client.get(pages_of_run(credit.run)[2]).text


def test_month_to_date_shows_while_it_is_published_newest_and_unissued(provider, client, analyst, approver):
    put_simple_month(provider)
    older, run = month_to_date(analyst, JUNE, day=5), month_to_date(analyst, JUNE)
    assert statuses(client, [*pages_of_run(run), page_of(rest="month-to-date/")]) == {404}
    assert "Provisional" not in client.get(PORTAL).text

    publish(provider)
    for path in [*pages_of_run(run), PORTAL, page_of(rest="month-to-date/")]:
        text = client.get(path, follow=True).text
        assert "Provisional" in text
        assert "Dispute this" not in text
    assert statuses(client, pages_of_run(older)) == {404}

    close_month(analyst, approver)
    assert statuses(client, pages_of_run(run)) == {404}
    assert "no provisional figures" in client.get(page_of(rest="month-to-date/")).text


def test_nonsense_in_an_address_is_never_a_server_error(client, june):
    huge, invoice = "9" * 30, june["ALDER"]
    junk = dict.fromkeys(("page", "month", "resource", "day", "lines", "shown"), huge)
    paths = [*pages_of_run(invoice.run), *(page_of(rest=rest) for rest in SECTIONS)]
    for path in [*paths, f"{PORTAL}invoices/{invoice.pk}/dispute/"]:
        assert client.get(path, junk | {"hours": f"{invoice.run_id}-1-999"}).status_code == 200
    run = f"runs/{invoice.run_id}/"
    rests = [f"runs/{huge}/", f"lines/{huge}/", f"{run}resources/{huge}/", f"{run}pool/{huge}/", "statement.exe"]
    paths = [f"{PORTAL}{name}/{huge}/" for name in ("customers", "invoices", "disputes", "attachments")]
    assert statuses(client, [*paths, *(page_of(rest=rest) for rest in rests)]) == {404}
