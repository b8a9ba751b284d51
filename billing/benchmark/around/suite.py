"""The measurements of the work around month-end, each beside its target."""

import shutil
import socket
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from django.conf import settings
from django.db import connection

from billing.benchmark import importing, month_end, pages
from billing.benchmark.around import collecting, exporting, sharing
from billing.benchmark.around.recovering import Scratch, time_recovery
from billing.benchmark.data import RESOURCES_EACH
from billing.benchmark.figures import Figure
from billing.benchmark.processes import call, web_server, workers

EXPORTED_DIVISOR = 5
PAYMENTS_FACTOR = 10
RECOVERED_MONTHS = 12
HELD_SECONDS = 40


@dataclass
class Around:
    resources: int
    redis_url: str
    report: Callable[[str], None]
    scratch_database: Scratch

    def sharing(self) -> Iterator[Figure]:
        if not self.redis_url:
            return
        self.report("storing two providers")
        names = {"slug": "noisy", "neighbour": "neighbour"}
        self._settle("noisy", self.resources)
        call(month_end.make_months, slug="neighbour", resources=10)
        with web_server(self.redis_url) as port:
            self.report("holding a provider's lock")
            held, _ = call(sharing.hold_lock, **names, port=port, seconds=max(2, HELD_SECONDS * self.resources // 1000))
            finding = f"{held['beside'] / held['alone']:.1f}× as long; worst {held['worst']:.2f} s"
            yield Figure("a neighbour's request, lock held", held["beside"], None, finding, "answered")
            finding = f"{held['refused']} told to retry"
            yield Figure(
                "the longest post, lock held", held["longest"], None, finding, f"{settings.LOCK_WAIT_SECONDS} s"
            )
            self.report("retrying a month with no data")
            tried, _ = call(sharing.retry_empty_month, slug="noisy", port=port)
            yield Figure("refusing a month with no data", tried["first"])
            yield Figure(
                "the same again", tried["again"], None, f"{tried['first'] / tried['again']:.0f}× as fast", "cheap"
            )
            finding = f"{tried['next'] / tried['first']:.1f}× one refusal"
            yield Figure(f"a write behind {sharing.RETRIES} at once", tried["next"], None, finding)
        self.report("settling beside exports and a hung mail server")
        # It lets connections in, and never says a word.
        hung = socket.create_server(("127.0.0.1", 0))
        with workers(self.redis_url, 2, LOG_LEVEL="ERROR", EMAIL_URL=f"smtp://127.0.0.1:{hung.getsockname()[1]}"), hung:
            timed, _ = call(sharing.settle_beside, self.redis_url, **names)
        yield Figure("a neighbour's month-end, alone", timed["alone"])
        for name, work in (("exports", "the same, beside exports"), ("mail", "the same, beside hung mail")):
            yield Figure(work, timed[name], None, f"{timed[name] / timed['alone']:.1f}× as long", "3×")

    def exporting(self) -> Iterator[Figure]:
        self.report("importing, settling and exporting")
        call(importing.write_file, slug="yardstick", resources=self.resources)
        imported, _ = call(importing.import_whole, slug="yardstick")
        self._settle("exported", resources := self.resources // EXPORTED_DIVISOR)
        csv, megabytes = call(exporting.export_results, slug="exported", extension="csv")
        ratio = csv["seconds"] / csv["rows"] / (imported["seconds"] / imported["rows"])
        finding = f"{csv['rows']:,} rows; {ratio:.1f}× an imported row"
        yield Figure(f"results of {resources:,} resources, CSV", csv["seconds"], megabytes, finding, "2×")
        xlsx, megabytes = call(exporting.export_results, slug="exported", extension="xlsx")
        yield Figure(
            "the same, XLSX", xlsx["seconds"], megabytes, f"{xlsx['seconds'] / csv['seconds']:.1f}× the CSV", "5×"
        )
        yield from self._large_invoice()

    def collecting(self) -> Iterator[Figure]:
        self.report("importing receivables and payments")
        call(month_end.make_months, slug="collecting", resources=self.resources)
        owed, _ = call(collecting.import_openings, slug="collecting")
        paid, _ = call(collecting.import_payments, slug="collecting", count=self.resources * PAYMENTS_FACTOR)
        for timed, noun in ((owed, "receivables"), (paid, "payments")):
            for page, (seconds, size_bytes) in timed["pages"].items():
                yield Figure(
                    f"{page}, {timed['count']:,} new {noun}", seconds, None, f"{size_bytes // 1000:,} kB", "1 s"
                )

    def recovering(self) -> Iterator[Figure]:
        if connection.vendor == "postgresql" and shutil.which("pg_dump"):
            self.report("settling a year")
            call(pages.make_demo)
            call(month_end.make_months, slug="recovered", resources=self.resources, months=RECOVERED_MONTHS)
            call(month_end.settle_once, slug="recovered", months=RECOVERED_MONTHS)
            self.report("backing up and restoring")
            yield from time_recovery(self.scratch_database)

    def _large_invoice(self) -> Iterator[Figure]:
        self.report(f"an invoice of {self.resources:,} resources")
        self._settle("invoiced", self.resources, resources_each=self.resources)
        call(exporting.issue_unmailed, slug="invoiced")
        for extension in ("csv", "xlsx"):
            sent, megabytes = call(exporting.download_detail, slug="invoiced", extension=extension)
            finding = f"{sent['bytes'] // 10**6:,} MB; first byte in {sent['first']:.2f} s"
            yield Figure(
                f"detail of {self.resources:,} resources, {extension.upper()}",
                sent["seconds"],
                megabytes,
                finding,
                "at once",
            )
        printed, megabytes = call(exporting.print_invoice, slug="invoiced")
        megabytes = megabytes and megabytes + printed["part_megabytes"]
        yield Figure("that invoice's PDF", printed["seconds"], megabytes, f"{printed['lines']:,} lines", "400 MB")
        call(pages.make_demo)
        small, large = (call(exporting.time_invoice_page, slug=slug)[0] for slug in ("cascade", "invoiced"))
        yield Figure("that invoice's page", large, None, f"{large / small:.1f}× the demo's", "2×")

    def _settle(self, slug: str, resources: int, resources_each: int = RESOURCES_EACH) -> None:
        call(month_end.make_months, slug=slug, resources=resources, resources_each=resources_each)
        call(month_end.settle_once, slug=slug)
