import os

import pytest

from billing.benchmark.arithmetic import time_baseline, time_engine
from billing.benchmark.data import Portfolio
from tests.processes import run_deadband


def test_the_engine_and_the_baseline_agree_to_the_cent():
    portfolio = Portfolio.generate(40)

    _, totals = time_engine(portfolio)

    assert len(totals) == 8
    assert totals == time_baseline(portfolio)[1]


@pytest.mark.process
@pytest.mark.slow
def test_every_part_of_the_benchmark_runs_at_a_small_size(tmp_path):
    done = run_deadband(tmp_path, "benchmark", "--resources", "10")

    assert done.returncode == 0, done.stderr
    for work in ("month-end, 100 resources", "issue 20 invoices", "portal home, 5 years", "import 74,400 rows"):
        assert work in done.stdout
    for work in ("month-end, 100 by interval", "the same, XLSX", "that invoice's page", "statement, 100 new payments"):
        assert work in done.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.process
@pytest.mark.services
@pytest.mark.slow
@pytest.mark.parametrize(("part", "last_row"), [("sharing", "beside hung mail"), ("recovering", "restore: verifying")])
def test_the_parts_that_need_postgresql_run_at_a_small_size(tmp_path, part, last_row):
    options = ["--resources", "10", "--only", part, "--database-url", os.environ["TEST_DATABASE_URL"]]
    done = run_deadband(tmp_path, "benchmark", *options)

    assert done.returncode == 0 and last_row in done.stdout, done.stdout + done.stderr
