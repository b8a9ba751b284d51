import pytest
from pydantic import BaseModel

from tariffs.definitions import shipped_definitions
from tariffs.engine import definition as parts
from tariffs.models import TariffVersion
from tariffs.web.forms.definition import DefinitionForm
from tests.billing.settlement.steps import settle, totals
from tests.factories import make_tariff, put_simple_month
from tests.tariffs.pages import ADMIN, errors, submit


@pytest.fixture
def editor(provider, administrator, signed_in):
    client = signed_in(administrator)
    return lambda code, page="new-version": client.get(f"{ADMIN}/tariffs/{make_tariff(provider, code).pk}/{page}/")


def newest():
    return TariffVersion.objects.latest("pk")


@pytest.mark.parametrize("code", shipped_definitions())
def test_a_definition_comes_through_the_form_unchanged(editor, code):
    submit(editor(code))

    assert (newest().number, newest().definition) == (2, shipped_definitions()[code])


def test_the_form_has_a_field_for_every_key_of_a_definition():
    form = DefinitionForm(None, initial={"band_count": 2}, fixed={})
    models = [part for part in vars(parts).values() if isinstance(part, type) and issubclass(part, BaseModel)]

    keys = {key for model in models for key in model.model_fields}

    assert keys - {key for name in form.keys for key in name.split(".")} == {"format"}


def test_a_changed_reading_is_shown_as_a_change_and_moves_the_bill(provider, analyst, editor):
    put_simple_month(provider)

    page = submit(editor("pge-4"), {"start_month": "2025-06", "banding": "whole", "bands.2.short.percent": "130"})

    assert [title for title, _, _ in page.context["changes"]] == ["Band 3, short", "Banding"]
    assert totals(settle(analyst))["ALDER"] == 30 * 40 * 130


def test_a_copy_gains_a_band_and_keeps_what_was_typed(editor):
    page = submit(editor("pge-4", "copy"), {"code": "mine", "bands.1.long.percent": "88", "add_band": 2})
    assert not errors(page)
    assert errors(submit(page)).keys() == {"bands.2.limit.percent", "bands.2.limit.floor_mw"}

    submit(page, {"bands.2.limit.percent": "50", "bands.2.limit.floor_mw": "20", "bands.3.long.percent": "0"})

    assert str(newest()) == "mine version 1"
    assert [band.long.percent for band in newest().definition.bands] == [100, 88, 75, 0]


def test_a_band_added_in_the_middle_starts_as_a_copy_of_the_one_before(editor):
    submit(submit(editor("pge-4"), {"add_band": 0}), {"bands.1.limit.percent": "10"})

    assert [band.short.percent for band in newest().definition.bands] == [100, 100, 110, 125]


@pytest.mark.parametrize(("removed", "percents"), [(0, [110, 125]), (1, [100, 125]), (2, [100, 110])])
def test_any_band_can_be_removed(editor, removed, percents):
    submit(submit(editor("pge-10"), {"remove_band": removed}))

    assert [band.short.percent for band in newest().definition.bands] == percents


def test_a_part_is_turned_off_whatever_its_fields_hold_and_another_on(editor):
    typed = {"directives": None, "directives.percent": "junk", "account": "on", "account.clause": "§9"}

    submit(editor("pge-10"), typed | {"bands.0.by_agreement": "on", "bands.0.limit.percent": ""})

    definition = newest().definition
    assert (definition.directives, definition.account.clause, definition.uses_bandwidth) == (None, "§9", True)


@pytest.mark.parametrize(
    ("field", "typed", "message"),
    [
        ("bands.1.short.percent", "", "required"),
        ("bands.1.short.percent", "1000.01", "limit"),
        ("bands.1.short.percent", "-1", "negative"),
        ("bands.1.short.percent", "1e999", "Enter a number"),
        ("bands.1.limit.percent", "4", "below the limit of the band before"),
        ("bands.1.long.settle", "account", "needs one"),
        ("bands.0.long.clause", "a\x00", "Null"),
        ("peak_timezone", "Pacific", "not a time zone"),
        ("end_month", "2001-01", "before the first"),
        ("code", "pge-4", "already have"),
        ("code", "my tariff", "Use letters"),
        ("band_count", "99999", "less than or equal to 8"),
    ],
)
def test_a_wrong_entry_is_refused_beside_its_field_and_nothing_is_lost(editor, field, typed, message):
    page = submit(editor("pge-4", "copy"), {"code": "mine", "name": "<b>Typed</b>", field: typed})

    assert errors(page).keys() == {field}
    assert message in errors(page)[field]
    assert "&lt;b&gt;Typed" in page.text
    assert TariffVersion.objects.count() == 1


def test_half_a_limit_is_refused(editor):
    page = submit(editor("pge-10"), {"bands.0.intermittent_limit.floor_mw": ""})

    assert errors(page) == {"bands.0.intermittent_limit.floor_mw": "Give both figures, or neither."}


def test_a_double_click_adds_one_version_and_the_stale_page_can_still_be_saved(editor):
    form = editor("pge-4")
    for _click in range(2):
        assert [str(message) for message in submit(form).context["messages"]] == [f"Saved {newest()}."]

    stale = submit(submit(form, {"add_band": "0", "name": "Renamed"}), {"remove_band": "0"})
    stale = submit(stale)
    assert "changed by Administrator" in errors(stale)["__all__"]
    assert "Version 2 was added" in errors(stale)["__all__"]
    assert newest().number == 2

    submit(stale)
    assert (newest().number, newest().tariff.name) == (3, "Renamed")


def test_a_percent_is_read_with_its_sign_and_one_like_a_fraction_is_asked_about(editor):
    typed = {"bands.2.short.percent": "130%", "bands.1.short.percent": "1.1", "bands.0.limit.percent": "0.015"}
    page = submit(editor("pge-4"), typed)
    assert errors(page)["bands.1.short.percent"] == "This is 1.1%, which is very low. For 110%, enter 110."
    assert (errors(page).keys(), newest().number) == ({"bands.1.short.percent", "bands.0.limit.percent", "is_right"}, 1)

    submit(page, {"is_right": page.context["form"].fields["is_right"].widget.attrs["value"]})

    assert [str(band.short.percent) for band in newest().definition.bands] == ["100", "1.1", "130"]
    assert 'name="is_right"' in page.text
    submit(editor("pge-4"))
    assert newest().number == 3
