import pytest

from customers.actions.providers import change_settings
from customers.errors import Refused
from customers.models import Activity, OffsetReading, Provider
from customers.queries.revisions import month_revision
from customers.web.views.settings import GROUPS
from tests.billing.invoices.steps import close_month
from tests.factories import JUNE, put_prices, put_simple_month

SETTINGS = "/p/cascade/admin/settings/"


def open_form(client):
    """What a browser would post back from the page, untouched."""
    data = {}
    for field in client.get(SETTINGS).context["form"]:
        if not field.field.disabled and field.value() is not None:
            data[field.html_name] = data[field.html_initial_name] = field.value()
    return data


def test_every_field_of_a_provider_is_on_the_page():
    assert {name for names in GROUPS.values() for name in names} == {f.name for f in Provider._meta.fields} - {"id"}


def test_only_what_changed_is_saved_and_logged(signed_in, administrator):
    client = signed_in(administrator)
    form = open_form(client)
    change_settings(administrator, {"phone": "555 0100"})
    client.post(SETTINGS, form | {"small_difference_cents": "12.50", "two_factor_roles": ["auditor"], "reason": "Why"})
    entry = Activity.objects.first().content
    assert entry["before"] == {"small_difference_cents": 0, "two_factor_roles": []}
    assert entry["after"] == {"small_difference_cents": 1250, "two_factor_roles": ["auditor"]}
    assert (entry["reason"], Provider.objects.get().phone) == ("Why", "555 0100")


@pytest.mark.parametrize(
    "wrong",
    [
        {"payment_days": "366"},
        {"first_invoice_number": "9" * 30},
        {"go_live_month": "2025-13"},
        {"brand_color": "red;}"},
        {"small_difference_cents": "-1"},
        {"month_end_day": "31"},
        {"name": "a\x00"},
        {"slug": "renamed"},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_bad_value_is_refused_beside_its_field_and_the_rest_is_kept(signed_in, administrator, wrong):
    client = signed_in(administrator)
    page = client.post(SETTINGS, open_form(client) | wrong | {"phone": "555 0199"})
    assert list(page.context["form"].errors) == list(wrong)
    assert "555 0199" in page.text and Provider.objects.get().phone == ""


def test_the_time_zone_locks_with_the_first_hourly_data(signed_in, provider, administrator):
    change_settings(administrator, {"timezone": "America/Denver"})
    client = signed_in(administrator)
    old_page = open_form(client)
    put_prices(provider, 40)
    assert "timezone" not in open_form(client)
    assert "is locked" in client.post(SETTINGS, old_page | {"timezone": "America/Phoenix"}).text
    assert Provider.objects.get().timezone == "America/Denver"


def test_numbering_and_go_live_lock_with_the_first_invoice(provider, administrator, approver):
    change_settings(administrator, {"invoice_prefix": "A-", "go_live_month": JUNE})
    put_simple_month(provider)
    close_month(administrator, approver)
    change_settings(administrator, {"invoice_prefix": "A-", "payment_days": 30})
    for name, value in {"invoice_prefix": "B-", "first_invoice_number": 9, "go_live_month": None}.items():
        with pytest.raises(Refused, match="locked") as refused:
            change_settings(administrator, {name: value})
        assert refused.value.field == name


def test_other_staff_only_read_the_settings(signed_in, analyst):
    client = signed_in(analyst)
    assert "Save settings" not in client.get(SETTINGS).text
    assert client.post(SETTINGS, {"name": "Mine"}).status_code == 403
    assert client.post("/p/cascade/admin/customers/offsetreading/add/").status_code == 403


def test_a_reading_holds_from_its_month_on(signed_in, administrator):
    client = signed_in(administrator)
    client.post("/p/cascade/admin/customers/offsetreading/add/", {"start_month": "2025-06", "offset_waives": "load"})
    assert [OffsetReading.in_month(month) for month in ("2025-05", "2025-07")] == ["smaller", "load"]
    assert month_revision("2025-05") == 0 < month_revision("2025-07")
    assert "Always the loads" in client.get(SETTINGS).text
