import ast
import sqlite3
import tarfile
from contextlib import closing

from customers.platform.log_actions import ACTIONS, name_action
from tests.paths import ROOT

LOGGERS = {"log": 1, "log_in_each_provider": 1, "record": 2}  # the position of the action among the arguments


def logged_in_source():
    for app in ("billing", "config", "customers", "tariffs"):
        for path in (ROOT / app).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_text())):
                if isinstance(call, ast.Call) and (position := LOGGERS.get(getattr(call.func, "id", ""))):
                    for action in call.args[position : position + 1]:
                        choices = [action.body, action.orelse] if isinstance(action, ast.IfExp) else [action]
                        yield from (each.value for each in choices if isinstance(each, ast.Constant))


def test_every_action_that_the_source_names_is_in_the_table():
    named = set(logged_in_source())

    assert {"run.reject", "sign_in.fail"} <= named
    assert named - set(ACTIONS) == set()


def test_each_action_has_words_of_its_own():
    assert len(set(ACTIONS.values())) == len(ACTIONS)
    assert name_action("energyaccount.cash_out") == "Energy account cashed out"
    assert name_action("night_job.run") == "Night job: run"


def test_every_action_in_a_released_log_is_in_the_table(tmp_path):
    with tarfile.open(ROOT / "tests/released/0.1.0/home.tar.xz") as home:
        home.extractall(tmp_path)
    with closing(sqlite3.connect(tmp_path / "deadband.sqlite3")) as database:
        logged = {action for (action,) in database.execute("SELECT action FROM customers_activity")}

    assert "agreement.add" in logged
    assert logged - set(ACTIONS) == set()
