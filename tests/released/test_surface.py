"""A program written for an earlier release still runs."""

import ast
import json
import subprocess
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import pytest

from customers.moved import MOVED
from tests.databases import migrated_home
from tests.paths import PACKAGES, ROOT
from tests.processes import environment
from tests.released.surface import find_gone, takes

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
IMPORT_EVERY_NAME = """
import importlib, sys, django
django.setup()
for kind, *words in map(str.split, open(sys.argv[1])):
    if kind == "name":
        getattr(importlib.import_module(words[0]), words[1])
print(*{sys.modules[package].__path__[0] for package in sys.argv[2:]}, sep="\\n")
"""


def run_python(home, source, *arguments):
    """In a new interpreter that finds Deadband in `source`."""
    variables = environment(home, PYTHONPATH=str(source), DJANGO_SETTINGS_MODULE="config.settings")
    done = subprocess.run([sys.executable, *arguments], cwd=home, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def is_in_the_source(module):
    path = ROOT.joinpath(*module.split("."))
    return path.with_suffix(".py").exists() or (path / "__init__.py").exists()


@pytest.fixture(params=["checkout", "wheel"])
def source(request, tmp_path):
    if request.param == "checkout":
        return ROOT
    with zipfile.ZipFile(request.getfixturevalue("wheel")) as archive:
        archive.extractall(tmp_path / "installed")
    return tmp_path / "installed"


@every_release
def test_no_released_route_flag_task_or_name_is_gone(release):
    released = (release / "surface.txt").read_text().splitlines()

    assert {line.split()[0] for line in released} == {"route", "flag", "task", "name"}
    assert find_gone(released) == []


def test_each_kind_of_loss_is_noticed():
    lost = [
        "route admin/nowhere/<>/",
        "flag settle --nothing",
        "flag nothing --help",
        "task billing.tasks.nothing",
        "name customers.nothing Actor",
        "name customers.actors Nothing",
        "name customers.months month_hours month nothing",
    ]

    assert find_gone(["route admin/", *lost, "name customers.actors Actor"]) == lost


@pytest.mark.parametrize(
    ("function", "still_works"),
    [
        (lambda actor, run, *, reason="": 0, True),
        (lambda actor, run, *, seen=None, reason="": 0, True),
        (lambda actor, run, seen=None, *, reason="": 0, True),
        (lambda actor, run: 0, False),
        (lambda run, actor, *, reason="": 0, False),
        (lambda actor, seen=None, run=None, *, reason="": 0, False),
        (lambda actor, run, *, seen, reason="": 0, False),
    ],
)
def test_a_function_may_only_gain_optional_parameters(function, still_works):
    assert takes(function, ("actor", "run", "reason")) == still_works


def test_every_old_module_name_gives_what_its_new_modules_define():
    for old, new in MOVED.items():
        assert new and all(map(is_in_the_source, new)), old
        served, homes = vars(import_module(old)), [vars(import_module(name)) for name in new]
        for name in (name for home in homes for name in home if not name.startswith("_")):
            # A package gains its modules as attributes only as they are imported.
            if not any(is_in_the_source(f"{package}.{name}") for package in new):
                assert any(name in home and served[name] is home[name] for home in homes), f"{old}.{name}"


def test_no_old_module_name_hides_a_module_of_the_source():
    assert list(filter(is_in_the_source, MOVED)) == []


def test_the_source_imports_nothing_by_an_old_name():
    uses = []
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())) if "migrations" not in path.parts else ():
            if isinstance(node, ast.Import | ast.ImportFrom):
                within = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = {within.removesuffix("."), *(within + alias.name for alias in node.names)}
                uses += [f"{path.relative_to(ROOT)}: {name}" for name in names & MOVED.keys()]

    assert uses == []


@pytest.mark.process
@pytest.mark.parametrize("module", ["customers.months", "customers.units"])
def test_an_old_name_can_be_the_first_import_and_needs_no_django(module, tmp_path):
    assert run_python(tmp_path, ROOT, "-c", f"import {module}; print({module}.__name__)").strip() == module


@pytest.mark.process
@every_release
def test_every_released_name_imports_in_a_new_interpreter(release, source, tmp_path):
    found = run_python(tmp_path, source, "-c", IMPORT_EVERY_NAME, release / "surface.txt", *PACKAGES)

    assert {Path(line).parent for line in found.splitlines()} == {source}


@pytest.mark.process
@every_release
def test_a_program_written_for_the_release_prints_what_it_did_then(release, tmp_path):
    printed = run_python(migrated_home(tmp_path), ROOT, release / "program.py")

    assert json.loads(printed) == json.loads((release / "printed.json").read_text())
