import pytest

from tests.billing.folders.steps import CASES, figures, run_command, unpack_case
from tests.paths import SHARED


def settles_as_expected_and_replays(case, tmp_path):
    out, bundle = tmp_path / "out", tmp_path / "bundle.zip"
    run_command("settle_folder", case, "--out", out, "--bundle", bundle)
    expected = figures(case / "expected")
    assert expected and figures(out, like=case / "expected") == expected
    assert "Match:" in run_command("replay", bundle)


@pytest.mark.parametrize("name", CASES)
def test_a_case_settles_to_the_cent_and_its_bundle_replays(name, tmp_path, tasks_run_at_once):
    settles_as_expected_and_replays(unpack_case(name, tmp_path / name), tmp_path)


@pytest.mark.shared
def test_a_month_of_real_data_settles_to_the_cent_and_its_bundle_replays(tmp_path, tasks_run_at_once):
    settles_as_expected_and_replays(SHARED / "cases/real-2016-03", tmp_path)
