"""The plugin that decides which tests run, and on how many cores."""

from pathlib import Path

import pytest

FILES_WORTH_WORKERS = 5
LEFT_OUT = pytest.StashKey[int]()


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the slow end-to-end tests")


def named_paths(config):
    return {Path(config.invocation_params.dir, argument.partition("::")[0]).resolve() for argument in config.args}


@pytest.hookimpl(tryfirst=True, optionalhook=True)
def pytest_xdist_auto_num_workers(config):
    """Every core, except for a few files, or when their output is to be watched."""
    files = [file for path in named_paths(config) for file in (path.rglob("test_*.py") if path.is_dir() else [path])]
    return 0 if len(files) < FILES_WORTH_WORKERS or config.getoption("capture") == "no" else None


# Last, so that it counts only those that `-k` and `-m` chose.
@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("slow") or "slow" in config.getoption("markexpr"):
        return
    named = named_paths(config)
    slow = {item for item in items if item.get_closest_marker("slow") and item.path.resolve() not in named}
    items[:] = [item for item in items if item not in slow]
    config.hook.pytest_deselected(items=list(slow))
    config.stash[LEFT_OUT] = getattr(config, "workeroutput", {})["left_out"] = len(slow)


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    if count := getattr(node, "workeroutput", {}).get("left_out"):
        node.config.stash[LEFT_OUT] = count


def pytest_terminal_summary(terminalreporter, config):
    if count := config.stash.get(LEFT_OUT, 0):
        terminalreporter.write_line(f"Slow tests left out: {count}. To run them, add --slow or name their files.")
