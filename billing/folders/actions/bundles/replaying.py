"""Recomputes a bundle's month with this engine, and compares."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from billing.folders.actions.month_folder.settling import settle_folder
from billing.folders.queries.bundles.comparing import find_differences
from billing.folders.queries.bundles.manifest import MONTH, Manifest
from billing.folders.queries.bundles.unpacking import unpack_bundle
from billing.folders.queries.month_folder.report import FaultyFolder
from billing.folders.queries.month_folder.results import KEYS, write_results
from billing.folders.terminal import Stages
from customers.access.tenancy import provider_scope
from customers.errors import Refused
from tariffs.engine import ENGINE_VERSION


@dataclass(frozen=True)
class Replay:
    manifest: Manifest
    difference_count: int


def describe_engines(manifest: Manifest) -> str:
    if manifest.run.engine_version == ENGINE_VERSION:
        return f"The bundle was settled and replayed by engine version {ENGINE_VERSION}."
    theirs = manifest.run.engine_version[:20]
    return f"The bundle was settled by engine version {theirs}, and replayed by engine version {ENGINE_VERSION}."


def replay_bundle(path: Path, on_difference: Callable[[str], None], stages: Stages) -> Replay:
    """Use it only on a throw-away database. Raises DamagedBundle before anything is computed."""
    with tempfile.TemporaryDirectory(prefix="deadband-replay-") as scratch:
        bundle, recomputed = Path(scratch, "bundle"), Path(scratch, "recomputed")
        with stages.doing("Checking the bundle's files"):
            manifest = unpack_bundle(path, bundle)
        try:
            _recompute(bundle / MONTH, recomputed, stages)
        except Refused as refusal:
            raise Refused(f"{refusal.message}\n{describe_engines(manifest)}") from refusal
        count = 0
        for difference in find_differences(bundle, manifest, recomputed):
            on_difference(difference)
            count += 1
        return Replay(manifest, count)


def _recompute(month: Path, out: Path, stages: Stages) -> None:
    try:
        run, _ = settle_folder(month, stages)
    except FaultyFolder as refusal:
        if not refusal.only_empty:
            raise
        # An issued month can be resettled to nothing, and then it has no results.
        out.mkdir()
        for name in KEYS:
            (out / name).touch()
        return
    with provider_scope(run.provider), stages.doing("Writing the results"):
        write_results(run, out)
