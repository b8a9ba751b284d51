"""Writes the zip of a run's audit bundle."""

import hashlib
from collections.abc import Callable, Iterable
from typing import IO
from zipfile import ZIP_DEFLATED, ZipFile

from django.utils import timezone

from billing.folders.queries.bundles.evidence import invoice_tables, list_pdfs, list_sources, source_table
from billing.folders.queries.bundles.manifest import FORMAT, MANIFEST, MONTH, RESULTS, BundledRun, LogHead, Manifest
from billing.folders.queries.month_folder.results import Results
from billing.folders.queries.month_folder.writing import FolderWriter
from billing.settlement.models import IssuedRun, Run
from billing.settlement.queries.completeness import list_warnings
from customers.errors import Refused
from customers.models import Activity
from customers.platform.files import open_file

# Higher levels take several times as long on hourly files, to save a few percent.
COMPRESSION_LEVEL = 3


def write_bundle(file: IO[bytes], run: Run, *, with_sources: bool, report: Callable[[int], None]) -> None:
    """`report` is called often, with the percent done."""
    sequence, head_hash = Activity.objects.values_list("sequence", "hash")[0]
    steps = 0

    def step() -> None:
        nonlocal steps
        steps += 1
        still_working()

    def still_working() -> None:
        report(80 * steps // (2 * max(run.chunk_count, 1)))

    folder = FolderWriter(run, step, still_working)
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=COMPRESSION_LEVEL) as archive:
        packer = _Packer(archive)
        for name, lines in folder.files():
            packer.add_text(f"{MONTH}/{name}", lines)
        for name, lines in Results(run, step).files().items():
            packer.add_text(f"{RESULTS}/{name}", lines)
        for name, content in invoice_tables(run).items():
            packer.add(name, content)
        stored = list_pdfs(run)
        if with_sources:
            sources = list_sources(folder, lambda: report(80))
            packer.add("sources/sources.csv", source_table(sources))
            stored |= {source.path: source.sha256 for source in sources if source.path}
        for number, (name, sha256) in enumerate(stored.items()):
            packer.add_stored(name, run, sha256)
            report(80 + 20 * number // len(stored))
        manifest = Manifest(
            format=FORMAT,
            provider=run.provider.name,
            made_at=timezone.now(),
            run=_describe(run),
            log_head=LogHead(sequence=sequence, hash=head_hash),
            listed=list_warnings(run),
            sha256=packer.sums,
        )
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=2))


def _describe(run: Run) -> BundledRun:
    return BundledRun(
        supersedes=run.supersedes.number if run.supersedes else None,
        issued_at=IssuedRun.objects.filter(run=run).values_list("issued_at", flat=True).first(),
        **{name: getattr(run, name) for name in BundledRun.model_fields.keys() - {"supersedes", "issued_at"}},
    )


class _Packer:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self.sums: dict[str, str] = {}

    def add(self, name: str, pieces: Iterable[bytes]) -> None:
        digest = hashlib.sha256()
        with self.archive.open(name, "w") as member:
            for piece in pieces:
                member.write(piece)
                digest.update(piece)
        self.sums[name] = digest.hexdigest()

    def add_text(self, name: str, lines: Iterable[str]) -> None:
        self.add(name, (text.encode() for text in lines))

    def add_stored(self, name: str, run: Run, sha256: str) -> None:
        try:
            with open_file(run.provider, sha256) as file:
                self.add(name, file.chunks())
        except FileNotFoundError:
            raise Refused(f"The stored file for {name} is missing. Restore it from a backup.") from None
        if self.sums[name] != sha256:
            raise Refused(f"The stored file for {name} has been altered. Restore it from a backup.")
