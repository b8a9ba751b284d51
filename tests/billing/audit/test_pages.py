import html
import re

from django.db.models import F

from billing.audit.models import Export, Verification
from billing.audit.queries.accounts import PURPOSES, read_accounts
from billing.receivables.models import Payment
from customers.actions.records import save_record
from customers.models import Activity, Feed
from customers.platform.activity import log
from tests.billing.audit.steps import exported, tamper
from tests.customers.background.steps import breaking, outside_folds
from tests.factories import make_agreement, make_customer, make_member, make_provider, run_jobs

ADMIN = "/p/cascade/admin/"
JUNE = {"kind": "invoices", "first_month": "2025-06", "last_month": "2025-06", "extension": "csv"}
CODES = {f"{name}_{part}": value for name, own in PURPOSES.items() for part, value in own.default._asdict().items()}


def test_a_change_in_the_admin_shows_in_its_history(provider, analyst, auditor, signed_in):
    page = f"{ADMIN}customers/customer/{make_customer().pk}/change/"
    signed_in(analyst).post(page, {"code": "ALDER", "name": "<b>Alder</b>", "address": "2 Main St"})
    log(analyst, "note.add", "Unrelated")
    client = signed_in(auditor)
    [link] = re.findall(r'href="([^"]*subject_type[^"]*)"', client.get(page).text)
    history = client.get(html.unescape(link)).text
    assert "Name changed from Alder Electric to &lt;b&gt;Alder&lt;/b&gt;." in history
    assert "Unrelated" not in history
    assert "ap@alder.example" in client.get(f"{ADMIN}activity/1/").text


def test_a_resources_history_has_its_feeds_and_names_what_they_point_to(provider, analyst, signed_in):
    resource = make_agreement(provider).resource
    feed = Feed.objects.filter(series__kind="meter").get()
    feed.multiplier_ppm = 500_000
    save_record(analyst, feed)
    client = signed_in(analyst)
    history = client.get(f"{ADMIN}activity/?subject_type=customers.resource&subject_id={resource.pk}")
    assert "Multiplier changed from 1 to 0.5." in history.text
    added = client.get(f"{ADMIN}activity/{Activity.objects.get(action='agreement.add').sequence}/")
    assert ("Customer", "Alder Electric (ALDER)") in [(one.label, one.after) for one in added.context["changes"]]


def test_every_entry_has_a_page_and_the_list_has_no_query_for_each(
    books, auditor, signed_in, django_assert_max_num_queries
):
    client = signed_in(auditor)
    for sequence in dict(Activity.objects.values_list("action", "sequence")).values():
        assert client.get(f"{ADMIN}activity/{sequence}/").status_code == 200
    # One of them for each kind of record that the entries name.
    with django_assert_max_num_queries(20):
        assert len(client.get(f"{ADMIN}activity/").context["rows"]) > 20


def test_bad_addresses_never_fail(auditor, signed_in):
    client, huge = signed_in(auditor), "9" * 30
    for query in (
        f"before={huge}",
        "before=x&channel=x&action=x",
        "first_date=0001-01-01",
        "last_date=9999-12-31",
        "first_date=2025-02-02&last_date=2025-02-01",
        f"subject_type=customers.customer&subject_id={huge}",
        "subject_type=customers.user&subject_id=1",
        "subject_type=a.b.c",
        f"text={'a+' * 99}",
    ):
        assert client.get(f"{ADMIN}activity/?{query}").status_code == 200, query
    assert client.get(f"{ADMIN}exports/?page=x&first_month=x&kind=x").status_code == 200
    for path in ("activity", "exports", "verify"):
        assert client.get(f"{ADMIN}{path}/{huge}/").status_code == 404


def test_a_failed_exports_error_is_folded_away_on_its_page_and_in_the_log(auditor, signed_in, monkeypatch):
    monkeypatch.setattr("billing.audit.actions.exports.spell_sheet", breaking(KeyError("surprise")))
    client = signed_in(auditor)
    export = client.post(f"{ADMIN}exports/", JUNE).url
    run_jobs()
    entry = Activity.objects.get(action="export.fail")
    for address in (export, f"{ADMIN}activity/", f"{ADMIN}activity/{entry.sequence}/"):
        page = client.get(address).text
        assert "unexpected error" in outside_folds(page) and "KeyError" in page
        assert "KeyError" not in re.sub(r"<details.*?</details>", "", page, flags=re.DOTALL)


def test_an_auditor_exports_and_downloads(books, auditor, signed_in):
    client = signed_in(auditor)
    page = client.post(f"{ADMIN}exports/", JUNE | {"customer": "birch"}).url
    assert "data-live" in client.get(page).text
    assert client.post(f"{page}file/").url == page
    run_jobs()
    assert "Download CSV" in client.get(page).text
    assert client.get(f"{page}file/").status_code == 405
    file = client.post(f"{page}file/")
    assert "cascade-invoices-BIRCH-2025-06.csv" in file["Content-Disposition"]
    assert b"INV-000002" in b"".join(file.streaming_content)
    assert "Birch Electric" in client.get(f"{ADMIN}exports/").text


def test_a_bad_export_is_explained_beside_its_field(auditor, signed_in):
    client = signed_in(auditor)
    make_customer("ALDER"), make_customer("BIRCH")
    for field, typed in [
        ("kind", {"kind": "x"}),
        ("last_month", {"last_month": "2025-05"}),
        ("last_month", {"last_month": "2199-12"}),
        ("customer", {"customer": "nobody"}),
        ("customer", {"customer": "Electric"}),
        ("customer", {"customer": "ALDER", "kind": "log"}),
    ]:
        assert list(client.post(f"{ADMIN}exports/", JUNE | typed).context["form"].errors) == [field]
    assert not Export.objects.exists()


def test_only_an_administrator_changes_the_account_codes(administrator, auditor, signed_in):
    page, client = f"{ADMIN}exports/account-codes/", signed_in(administrator)
    assert "4100" in signed_in(auditor).get(page).text
    assert signed_in(auditor).post(page, CODES | {"cash_code": "1"}).status_code == 403
    assert "needs a code of its own" in client.post(page, CODES | {"cash_code": "1200"}).text
    assert client.post(page, CODES | {"penalty_code": "4100"}).status_code == 302
    assert read_accounts()["penalty"].code == "4100"
    assert Activity.objects.get().content["before"] == {"penalty_account": "4200 Imbalance penalties"}


def test_an_auditor_verifies_from_a_page_which_remembers_the_head(books, auditor, signed_in):
    client = signed_in(auditor)
    assert "a colon" in client.post(f"{ADMIN}verify/", {"known_head": "x"}).text
    page = client.post(f"{ADMIN}verify/").url
    assert client.post(f"{ADMIN}verify/").url == page
    assert "Waiting for a worker" in client.get(page).text
    run_jobs()
    assert "No faults." in client.get(page).text
    tamper(Payment.objects.all(), amount_cents=F("amount_cents") + 1)
    seen = int(Verification.objects.get().head.split(":")[0])
    while (tail := Activity.objects.filter(sequence__gte=seen)).exists():
        tamper(tail)
    page = client.post(f"{ADMIN}verify/").url
    run_jobs()
    outcome = client.get(page).text
    assert "has changed in: amount_cents" in outcome
    assert "was rewritten" in outcome
    assert "2 faults" in client.get(f"{ADMIN}verify/").text


def test_customers_and_other_providers_see_none_of_it(provider, auditor, signed_in):
    export, verification = exported(auditor, "log"), Verification.objects.create()
    own = ["activity/1/", f"exports/{export.pk}/", f"exports/{export.pk}/file/", f"verify/{verification.pk}/"]
    customer = signed_in(make_member(provider, customers=[make_customer()]))
    for path in ("activity/", "exports/", "exports/account-codes/", "verify/", *own):
        assert customer.get(ADMIN + path).status_code == 403, path
    stranger = signed_in(make_member(make_provider("other"), "auditor"))
    assert [
        (stranger.post if "file" in path else stranger.get)(f"/p/other/admin/{path}").status_code for path in own
    ] == [404] * 4
