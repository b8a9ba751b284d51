import os
import subprocess
import sys

import pytest

from tests.paths import ROOT
from tests.selection import FILES_WORTH_WORKERS

pytestmark = pytest.mark.process
TESTS = "import pytest\ndef test_quick(): pass\n@pytest.mark.slow\ndef test_long(): pass\n"
NOTICE = f"Slow tests left out: {FILES_WORTH_WORKERS}. To run them, add --slow"


@pytest.fixture
def run_pytest(tmp_path):
    for number in range(FILES_WORTH_WORKERS):
        (tmp_path / f"test_{number}.py").write_text(TESTS)
    (tmp_path / "pytest.ini").write_text("[pytest]\nmarkers = slow\naddopts = -p xdist -p tests.selection -n auto")
    variables = {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_XDIST_AUTO_NUM_WORKERS": "2"}

    def run(*arguments):
        call = [sys.executable, "-m", "pytest", *arguments]
        return subprocess.check_output(call, cwd=tmp_path, env=os.environ | variables, text=True)

    return run


def test_slow_tests_are_left_out_and_counted_until_asked_for(run_pytest):
    usual, whole = run_pytest(), run_pytest("--slow")

    assert "2 workers" in usual and NOTICE in usual and f" {FILES_WORTH_WORKERS} passed" in usual
    assert NOTICE not in whole and f" {2 * FILES_WORTH_WORKERS} passed" in whole


def test_a_named_file_runs_whole_and_without_workers(run_pytest):
    printed = run_pytest("test_0.py")

    assert "workers" not in printed and " 2 passed" in printed
