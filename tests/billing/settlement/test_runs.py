from datetime import UTC, date, datetime

import numpy as np
import pytest

from billing.settlement.actions.adjustments import save_adjustment
from billing.settlement.actions.runs import prepare_month_end, start_month_end, start_month_to_date
from billing.settlement.models import Adjustment, Run
from billing.settlement.queries.problems import CannotSettle
from customers.actions.records import save_record
from customers.models import OffsetReading, Resource, ResourceChange
from customers.values.months import Month
from tariffs.models import Tariff
from tests.billing.settlement.steps import completed, settle, totals
from tests.databases import migrated_home
from tests.factories import JUNE, make_agreement, put_meter, put_prices, put_schedule, put_simple_month
from tests.processes import run_deadband


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_chunk_size_changes_no_figure(provider, analyst, settings, seed):
    random = np.random.default_rng(seed)

    def noise(low, high):
        return {hour: f"{value}e-3" for hour, value in enumerate(random.integers(low * 1000, high * 1000, 720))}

    put_prices(provider, at=noise(-20, 90))
    for number, tariff in enumerate(random.choice(["pge-4", "pge-10", "ferc-9", "bpa-gi-2002"], 14).tolist()):
        make_agreement(provider, f"C{random.integers(7)}", f"R{number}", tariff)
        put_schedule(provider, f"R{number}", 100)
        put_meter(provider, f"R{number}", at=noise(90, 108))

    runs = []
    for settings.CHUNK_RESOURCES in (1, 5, 250):
        runs.append(settle(analyst))

    assert runs[0].chunk_count > runs[1].chunk_count > runs[2].chunk_count
    assert len({(run.inputs_digest, run.results_digest) for run in runs}) == 1
    assert totals(runs[0]) == totals(runs[2])


def test_a_correction_in_mid_run_does_not_reach_it(provider, analyst):
    put_simple_month(provider)
    run = start_month_end(analyst, JUNE)

    put_meter(provider, "ALDER-LOAD", at={34: 100})

    assert totals(completed(run))["ALDER"] == 133_000


def test_a_trait_applies_from_its_date_and_not_before(provider, analyst):
    make_agreement(provider, "ELM", "WIND", "pge-10")
    put_prices(provider, 40)
    put_schedule(provider, "WIND", 200)
    put_meter(provider, "WIND", 200, {359: 140, 360: 140})
    save_record(
        analyst, ResourceChange(resource=Resource.objects.get(), start_date=date(2025, 6, 16), intermittent=True)
    )

    run = settle(analyst)

    # 10 + 40 + 10 MWh at 100, 110 and 125 percent; then 3 + 57 with no band 3.
    assert list(run.services.order_by("start").values_list("amount_cents", flat=True)) == [266_000, 262_800]


def test_a_later_offset_reading_leaves_an_earlier_month_as_it_was(provider, analyst):
    put_simple_month(provider)
    save_record(analyst, OffsetReading(start_month=Month("2025-07"), offset_waives="load"))

    assert settle(analyst).manifest.offset_waives == "smaller"


def test_a_shared_amount_with_no_energy_beyond_band_1_is_refused_before_any_run(provider, analyst):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={34: 101})
    save_adjustment(analyst, Adjustment(kind="regulator", month=JUNE, tariff=Tariff.objects.get(), amount_cents=500))

    with pytest.raises(CannotSettle, match=r"\$5.00 cannot be shared"):
        start_month_end(analyst, JUNE)

    assert not Run.objects.exists()


def test_month_to_date_needs_nothing_after_the_last_complete_day(provider, analyst):
    put_simple_month(provider)
    put_meter(provider, "ALDER-LOAD", at={48: None})
    put_prices(provider, at={48: None})

    run = completed(start_month_to_date(analyst, JUNE, today=date(2025, 6, 3)))

    assert run.hours.start_of(run.manifest.hour_count) == datetime(2025, 6, 3, 7, tzinfo=UTC)
    assert totals(run)["ALDER"] == 133_000


@pytest.mark.process
def test_settle_names_an_unknown_provider_without_a_traceback(tmp_path):
    done = run_deadband(migrated_home(tmp_path), "settle", "nobody", "2025-06")

    assert done.returncode == 1
    assert done.stderr.startswith("CommandError: There is no provider 'nobody'.")


def test_a_correction_between_the_check_and_the_lock_is_settled(provider, analyst):
    put_simple_month(provider)
    start = prepare_month_end(analyst, JUNE)
    put_meter(provider, "ALDER-LOAD", at={34: 100})

    assert set(totals(completed(start())).values()) == {0}
