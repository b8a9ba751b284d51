import json
import tarfile
from pathlib import Path

import pytest

from tests.processes import run_deadband
from tests.stored_homes import ask, count_moved_lines, read_books

HERE = Path(__file__).parent
pytestmark = pytest.mark.process


@pytest.mark.slow
@pytest.mark.parametrize("archive", sorted(HERE.glob("*/home.tar.xz")), ids=lambda path: path.parent.name)
def test_a_released_database_opens_whole_and_verifies(archive, tmp_path):
    with tarfile.open(archive) as stored:
        stored.extractall(tmp_path)

    for command in ("migrate", "verify"):
        done = run_deadband(tmp_path, command)
        assert done.returncode == 0, done.stdout + done.stderr
    assert ask(tmp_path, read_books) == json.loads((archive.parent / "books.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("bundle", sorted(HERE.glob("*/*.zip")), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_bundle_replays(bundle, tmp_path):
    done = run_deadband(tmp_path, "replay", bundle)

    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
def test_months_whose_lines_are_now_split_resettle_to_no_difference(tmp_path):
    with tarfile.open(HERE / "0.1.0/home.tar.xz") as stored:
        stored.extractall(tmp_path)

    for command in (["migrate"], ["settle", "highland", "2026-09"], ["settle", "mesa", "2026-10"]):
        done = run_deadband(tmp_path, *command)
        assert done.returncode == 0, done.stdout + done.stderr

    assert ask(tmp_path, count_moved_lines) == {"highland 2026-09": 0, "mesa 2026-10": 0}
