from datetime import date

import pytest

from billing.demo.build import STORIES
from billing.demo.months import choose_months
from tariffs.definitions import shipped_definitions
from tests.processes import run_deadband
from tests.stored_homes import ask, bundle_every_run, read_treatments


def test_the_providers_together_use_every_shipped_tariff():
    used = {plant.tariff for utility, *_ in STORIES for company in utility.companies for plant in company.plants}

    assert used == set(shipped_definitions())


@pytest.mark.parametrize("month", range(1, 13))
def test_whatever_the_date_three_complete_months_hold_a_clock_change(month):
    months = choose_months(date(2027, month, 1))

    assert len(months) == 3
    assert months[-1].last_date < date(2027, month, 1)
    assert {own.first_date.month for own in months} & {3, 11}


@pytest.mark.process
@pytest.mark.slow
def test_the_demo_is_made_apart_from_real_data_and_verifies_and_every_run_replays(tmp_path):
    made = run_deadband(tmp_path, "demo", "--no-serve")

    assert made.returncode == 0, made.stderr
    assert all(f"{role}@demo.example" in made.stdout for role in ("analyst", "approver", "auditor", "fed-customer"))
    assert " customer@demo.example" in made.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["demo"]

    verified = run_deadband(tmp_path / "demo", "verify")
    assert verified.returncode == 0, verified.stdout

    assert ask(tmp_path / "demo", read_treatments, "cascade") == {
        "batched": ["monthly", "monthly"],
        "waiting": ["resettlement"],
        "largest_pool_credit": "internal",
    }

    bundles = ask(tmp_path / "demo", bundle_every_run, tmp_path)
    assert len(bundles) >= 10
    for bundle in bundles:
        replayed = run_deadband(tmp_path, "replay", bundle)
        assert replayed.returncode == 0, replayed.stdout + replayed.stderr
