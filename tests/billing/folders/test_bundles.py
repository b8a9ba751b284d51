import csv
import hashlib
import io
import json
from contextlib import suppress
from datetime import date, timedelta
from zipfile import ZipFile

import pytest
from django.core.files.storage import default_storage
from django.core.management import CommandError, call_command
from django.utils import timezone

from billing.folders import tasks
from billing.folders.actions.bundles.building import BUNDLES
from billing.folders.actions.bundles.requests import request_bundle
from billing.folders.models import Bundle
from billing.folders.queries.bundles import unpacking
from billing.folders.queries.bundles.unpacking import DamagedBundle
from billing.intake.actions.storing import store_reading
from billing.intake.reading import ReadOptions, read_series
from billing.settlement.actions.openings import set_opening_balance
from billing.settlement.actions.runs import start_month_end, start_month_to_date, start_what_if
from billing.settlement.models import Adjustment, Event
from billing.settlement.queries.freezing import WhatIf
from customers.access.actors import Actor
from customers.errors import NotAllowed, Refused
from customers.models import Activity, Customer, Feed, Quality, Resource, ResourceChange, Series
from customers.platform.files import file_path
from customers.platform.jobs import MAX_REQUEUES
from tariffs.actions.versions import adopt_tariff
from tariffs.definitions import shipped_definitions
from tariffs.engine import ENGINE_VERSION
from tariffs.models import Agreement
from tests import factories
from tests.billing.folders.steps import HOURS, make_bundle, replay, run_command
from tests.billing.invoices.steps import close_month, correct_alder
from tests.billing.settlement.steps import completed, settle, totals
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule, put_simple_month, run_jobs

pytestmark = pytest.mark.usefixtures("replays_run_at_once")


@pytest.fixture
def replays_run_at_once(monkeypatch):
    monkeypatch.setattr("billing.folders.actions.month_folder.settling.wait_for", lambda run, show: completed(run))


@pytest.fixture
def zipped(tmp_path):
    return tmp_path / "bundle.zip"


@pytest.fixture
def run(provider, analyst):
    put_simple_month(provider)
    return settle(analyst)


@pytest.fixture
def bundle(auditor, run, zipped):
    return make_bundle(auditor, run, zipped)


@pytest.fixture
def intricate_month(provider, analyst):
    """A sale, a dated trait, summed meters, agreement options, estimates, events, a balance and adjustments."""
    put_simple_month(provider)
    put_prices(provider, 44, index="cost")
    put_prices(provider, at={3: "7.5"}, index="disposal")
    put_prices(provider, at={9: "-3.12345"}, quality=Quality.ESTIMATED)
    code = '=WIND, "Ridge" é'
    terms = {"bandwidth_ppm": 15_125, "bandwidth_kw": 2_500}
    first = make_agreement(provider, "-ELM", code, "wapa-cvp-gi", end_date=date(2025, 6, 10), **terms)
    make_agreement(provider, "FIR", code, "wapa-cvp-gi", start_date=date(2025, 6, 11), in_band_in_cash=True, **terms)
    make_agreement(provider, "FIR", "Total", "wapa-dsw-gi2", settle_in_energy=True)
    make_agreement(provider, "OAK", "OAK-GAS", "pge-10", pass_through_only=True)
    wind = first.resource
    ResourceChange.objects.create(resource=wind, start_date=date(2025, 6, 20), technology="wind", intermittent=True)
    for resource in (code, "Total"):
        put_schedule(provider, resource, 100)
        put_meter(provider, resource, 88, {3: 140})
    put_meter(provider, code, at={238: 70, 239: 70, 240: 70}, quality=Quality.ESTIMATED)
    losses = Series.objects.create(kind="meter", name="Station service")
    Feed.objects.create(resource=wind, series=losses, multiplier_ppm=-1_012_345)
    factories.put_series(provider, losses, "0.777")
    starts_at = HOURS.start_of(230) + timedelta(seconds=90)
    for kind, resource, kwh in (
        ("directive", wind, -4_000),
        ("return_energy", wind, 1_000),
        ("constraint", None, None),
    ):
        span = {"starts_at": starts_at, "ends_at": HOURS.start_of(250)}
        Event.objects.create(kind=kind, resource=resource, hourly_kwh=kwh, reason="=1+1\nSecond line", **span)
    set_opening_balance(analyst, customer=first.customer, resource=wind, peak_class="all", month=JUNE, kwh=-5_500)
    Adjustment.objects.create(kind="host_ba", month=JUNE, tariff=first.tariff, amount_cents=100_001, instalments=3)
    Adjustment.objects.create(kind="audit", month=JUNE, customer=factories.make_customer("YEW"), amount_cents=-1)


def contents(path):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows(path, name):
    return list(csv.DictReader(io.StringIO(contents(path)[name].decode("utf-8-sig"))))


def rewrite(path, change, *, fix_sums=False):
    files = contents(path)
    change(files)
    if fix_sums:
        manifest = json.loads(files.pop("manifest.json"))
        manifest["sha256"] = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        files["manifest.json"] = json.dumps(manifest).encode()
    with ZipFile(path, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)


def swap(name, old, new):
    def change(files):
        assert old in files[name]
        files[name] = files[name].replace(old, new, 1)

    return change


def test_a_bundle_holds_a_sum_of_every_file_and_the_head_of_the_log(bundle, run):
    files = contents(bundle)
    manifest = json.loads(files.pop("manifest.json"))

    assert manifest["sha256"] == {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    assert (manifest["format"], manifest["run"]["results_digest"]) == (1, run.results_digest)
    assert Activity.objects.get(**manifest["log_head"]).action == "bundle.export"
    assert Activity.objects.first().content["after"]["sha256"] == hashlib.sha256(bundle.read_bytes()).hexdigest()
    assert "month/tariffs/pge-4.toml" in files
    assert [row["total"] for row in rows(bundle, "results/totals.csv")] == ["1330.00", "-97.50", "-32.50"]


def test_replay_matches_after_live_data_flags_codes_and_tariffs_have_changed(
    provider, administrator, intricate_month, zipped, settings
):
    settings.CHUNK_RESOURCES = 2
    run = settle(administrator)
    before = contents(make_bundle(administrator, run, zipped))
    put_prices(provider, 99)
    correct_alder(provider, 10)
    Resource.objects.filter(kind="generator").update(intermittent=True, technology="solar")
    Customer.objects.filter(code="ALDER").update(code="ZELKOVA")
    Event.objects.all().delete()
    whole = shipped_definitions()["pge-4"].with_readings(banding="whole")
    adopt_tariff(administrator, whole, start_month=JUNE, price_index=factories.make_index())
    assert totals(settle(administrator)) != totals(run)

    after = contents(make_bundle(administrator, run, zipped))
    settings.CHUNK_RESOURCES = 250

    assert {name for name in after if after[name] != before[name]} == {"manifest.json"}
    assert replay(zipped) == []
    assert [row["series"] for row in rows(zipped, "month/estimates.csv")] == ["meter", "meter", "price"]


def test_a_what_if_run_replays(provider, analyst, intricate_month, zipped):
    factories.make_tariff(provider, "ferc-9")
    what_if = WhatIf({"wapa-dsw-gi2": "ferc-9"}, {"pge-4": {"banding": "whole"}}, offset_waives="load")
    run = completed(start_what_if(analyst, JUNE, what_if, label="On ferc-9"))

    assert replay(make_bundle(analyst, run, zipped)) == []
    assert b'banding = "whole"' in contents(zipped)["month/tariffs/pge-4.toml"]


def test_a_month_to_date_run_replays_without_the_days_to_come(provider, analyst, intricate_month, zipped):
    put_meter(provider, "ALDER-LOAD", at={700: None})
    run = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 13)))

    assert replay(make_bundle(analyst, run, zipped)) == []
    assert len(rows(zipped, "month/hours.csv")) == 5 * 12 * 24


def test_a_bundle_holds_its_runs_invoices_and_replay_checks_them(provider, analyst, approver, zipped):
    put_simple_month(provider)
    first = close_month(analyst, approver)
    correct_alder(provider, 120)
    second = close_month(analyst, approver)
    run_jobs()

    for invoices in (second, first):
        assert replay(make_bundle(analyst, invoices["ALDER"].run, zipped)) == []
        listed = rows(zipped, "invoices/invoices.csv")
        assert {row["invoice"] for row in listed} == {invoice.number for invoice in invoices.values()}
        assert all(contents(zipped)[row["pdf"]].startswith(b"%PDF") for row in listed)

    rewrite(zipped, swap("invoices/lines.csv", b",880.00,", b",890.00,"), fix_sums=True)
    assert replay(zipped) == [
        f"Invoice {first['ALDER'].number}, ALDER: 1340.00 billed for the month, 1330.00 recomputed."
    ]


def test_a_month_resettled_to_nothing_replays(provider, analyst, approver, zipped):
    put_simple_month(provider)
    close_month(analyst, approver)
    Agreement.objects.update(end_date=date(2025, 5, 31))
    assert replay(make_bundle(analyst, settle(analyst), zipped)) == []


def test_a_pass_through_agreement_on_a_tariff_not_in_force_replays(provider, analyst, zipped):
    put_simple_month(provider)
    passed = make_agreement(provider, "OAK", "OAK-GAS", "pge-10", pass_through_only=True)
    passed.tariff.versions.update(end_month="2025-05")
    assert replay(make_bundle(analyst, settle(analyst), zipped)) == []


def test_source_files_come_on_request_and_an_altered_one_fails_the_bundle(provider, analyst, zipped):
    put_simple_month(provider)
    content = f"resource,hour_start,actual_mwh\nALDER-LOAD,{HOURS.stamp(2)},101\n".encode()
    reading = read_series(io.BytesIO(content), "meter.csv", ReadOptions(provider.timezone))
    mapping = {reading.series[0].name: Series.objects.get(kind="meter", name="ALDER-LOAD").pk}
    source = store_reading(analyst, reading, mapping, file=content, file_name="June meters.csv").source
    run = settle(analyst)
    put_meter(provider, "ALDER-LOAD", at={2: 100})

    assert content not in contents(make_bundle(analyst, run, zipped)).values()
    make_bundle(analyst, run, zipped, with_sources=True)
    (listed,) = [row for row in rows(zipped, "sources/sources.csv") if row["file"]]
    assert (contents(zipped)[listed["file"]], listed["hourly_values"]) == (content, "1")
    assert replay(zipped) == []

    with default_storage.open(file_path(provider, source.file_sha256), "wb") as file:
        file.write(b"something else")
    failed = request_bundle(analyst, run, with_sources=True)
    run_jobs()
    failed.refresh_from_db()
    assert failed.state == "failed" and "has been altered" in failed.failure


def test_each_difference_is_reported_with_both_engine_versions(bundle):
    def change(files):
        swap("results/hours.csv", b"1330.00", b"1330.01")(files)
        swap("results/totals.csv", b"BIRCH", b"BEECH")(files)
        swap("manifest.json", b'"engine_version": "', b'"engine_version": "0.')(files)

    rewrite(bundle, change, fix_sums=True)

    assert replay(bundle) == [
        "hours.csv, ALDER-LOAD, 2025-06-02T10:00-07:00, amount: 1330.01 in the bundle, 1330.00 recomputed.",
        "totals.csv, BEECH: this row is in the bundle, but was not recomputed.",
        "totals.csv, BIRCH: this row was recomputed, but is not in the bundle.",
    ]
    printed = io.StringIO()
    with pytest.raises(CommandError, match="No match: 3 differences"):
        call_command("replay", str(bundle), verbosity=0, stdout=printed)
    assert f"engine version 0.{ENGINE_VERSION}, and replayed by engine version {ENGINE_VERSION}" in printed.getvalue()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (swap("month/hours.csv", b"130.000", b"131.000"), "'month/hours.csv' does not match its SHA-256"),
        (lambda files: files.pop("month/events.csv"), "'month/events.csv' is missing"),
        (lambda files: files.update({"month/daily_prices.csv": b""}), "is not in the manifest"),
        (lambda files: files.pop("manifest.json"), "no manifest.json"),
        (lambda files: files.update({"manifest.json": b"[" * 100_000}), "manifest.json cannot be read"),
        (lambda files: files.update({"manifest.json": b"{}"}), "manifest.json cannot be read"),
    ],
)
def test_an_edited_bundle_is_named_as_such(bundle, change, cause):
    rewrite(bundle, change)
    with pytest.raises(DamagedBundle, match=cause):
        replay(bundle)


def test_a_bundle_with_any_byte_damaged_or_cut_short_is_refused_or_still_whole(bundle, tmp_path):
    whole = bundle.read_bytes()
    sums = unpacking.unpack_bundle(bundle, tmp_path / "whole").sha256
    for at in range(0, len(whole), 211):
        bundle.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :])
        with suppress(Refused):
            assert unpacking.unpack_bundle(bundle, tmp_path / "damaged").sha256 == sums
    bundle.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(CommandError, match="damaged or has been edited"):
        run_command("replay", bundle)


def test_no_name_in_a_bundle_reaches_outside_its_folder(bundle, tmp_path):
    escapes = {"month/../../escaped.csv": b"x", str(tmp_path / "escaped.csv"): b"x"}
    rewrite(bundle, lambda files: files.update(escapes), fix_sums=True)

    with pytest.raises(DamagedBundle, match="is a path outside the bundle"):
        unpacking.unpack_bundle(bundle, tmp_path / "unpacked")
    assert list(tmp_path.rglob("escaped.csv")) == []


def test_a_bundle_past_the_limit_or_of_a_later_format_is_refused(bundle, monkeypatch):
    rewrite(bundle, swap("manifest.json", b'"format": 1', b'"format": 2'))
    with pytest.raises(Refused, match="format 2, which needs a newer version"):
        replay(bundle)
    monkeypatch.setattr(unpacking, "MAX_UNPACKED_GIGABYTES", 0)
    with pytest.raises(Refused, match="GB unpacked"):
        replay(bundle)


def test_only_staff_can_bundle_and_only_a_finished_run(provider, analyst):
    put_simple_month(provider)
    unfinished = start_month_end(analyst, JUNE)
    with pytest.raises(Refused, match="has not finished"):
        request_bundle(analyst, unfinished)
    customer = Actor.of(factories.make_member(provider, customers=[factories.make_customer()]), "portal")
    with pytest.raises(NotAllowed):
        request_bundle(customer, completed(unfinished))


def test_a_stalled_bundle_is_queued_again_and_at_last_given_up(provider, auditor, run):
    long_ago = timezone.now() - timedelta(hours=1)
    lost = Bundle.objects.create(run=run, progress_at=long_ago)
    hopeless = Bundle.objects.create(run=run, progress_at=long_ago, requeues=MAX_REQUEUES, with_sources=True)
    assert request_bundle(auditor, run) == lost

    BUNDLES.sweep(provider)
    run_jobs()
    tasks.build_bundle(provider.pk, bundle_id=lost.pk)

    assert dict(Bundle.objects.values_list("pk", "state")) == {lost.pk: "ready", hopeless.pk: "failed"}
    assert Activity.objects.filter(action="bundle.build").count() == 1


def test_an_auditor_builds_and_downloads_a_bundle_that_no_other_provider_can_reach(auditor, run, signed_in, zipped):
    client, address = signed_in(auditor), f"/p/cascade/admin/runs/{run.pk}/bundle/"
    assert client.get(address).status_code == 200 and not Bundle.objects.exists()
    building = client.post(address, follow=True)
    assert "Building…" in building.text and "data-live" in building.text
    download = f"admin/bundles/{Bundle.objects.get().pk}/download/"
    assert client.post(f"/p/cascade/{download}").status_code == 404
    run_jobs()

    assert download in client.get(address).text
    response = client.post(f"/p/cascade/{download}")
    assert Activity.objects.filter(action="bundle.download", user=auditor.user).count() == 1
    zipped.write_bytes(response.getvalue())
    assert "cascade-2025-06-run-1.zip" in response["Content-Disposition"] and replay(zipped) == []
    stranger = signed_in(factories.make_member(factories.make_provider("mesa"), "auditor"))
    assert stranger.post(f"/p/mesa/{download}").status_code == 404
    assert stranger.post(address.replace("cascade", "mesa")).status_code == 404
