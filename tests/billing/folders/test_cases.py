import pytest

from tests.billing.folders.steps import figures, run_command
from tests.paths import CASES, SHARED

OWN = sorted(path.parent.name for path in CASES.glob("*/month.toml"))
# The acceptance data has each of those for a whole month, and a month of real loads, wind and prices.
WHOLE = [*OWN, "real-2016-03"]


def settles_as_expected_and_replays(case, tmp_path):
    out, bundle = tmp_path / "out", tmp_path / "bundle.zip"
    run_command("settle_folder", case, "--out", out, "--bundle", bundle)
    expected = figures(case / "expected")
    assert expected and figures(out, like=case / "expected") == expected
    assert "Match:" in run_command("replay", bundle)


@pytest.mark.parametrize("name", OWN)
def test_a_case_settles_to_the_cent_and_its_bundle_replays(name, tmp_path, tasks_run_at_once):
    settles_as_expected_and_replays(CASES / name, tmp_path)


@pytest.mark.shared
@pytest.mark.slow
@pytest.mark.parametrize("name", WHOLE)
def test_a_whole_month_settles_to_the_cent_and_its_bundle_replays(name, tmp_path, tasks_run_at_once):
    settles_as_expected_and_replays(SHARED / "cases" / name, tmp_path)
