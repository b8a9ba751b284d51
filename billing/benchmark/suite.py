"""The benchmark's measurements, in order, each beside its target."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from billing.benchmark import importing, market, month_end, pages, tags
from billing.benchmark.figures import Figure
from billing.benchmark.processes import call, workers
from customers.errors import Refused
from customers.values.fine import show_exact_mwh

SCALE = 10
HISTORY_MONTHS = 60
HISTORY_RESOURCES = 30
# The row-by-row import is timed on this part of the file, and scaled up.
SAMPLE_DIVISOR = 10


@dataclass
class Suite:
    resources: int
    redis_url: str
    report: Callable[[str], None]

    def settling(self) -> Iterator[Figure]:
        small, large = self.resources, self.resources * SCALE
        self.report("the baseline and the engine")
        timed, _ = call(month_end.compare_arithmetic, resources=small)
        _agree(timed["totals"], timed["expected"])
        baseline = timed["baseline"]
        yield Figure(f"baseline, {small:,} resources", baseline)
        yield Figure("engine and pool", timed["engine"], None, f"{baseline / timed['engine']:.1f}× as fast", "15×")

        for slug, resources in ((month_end.WARM_UP, 10), ("small", small), ("large", large)):
            self.report(f"storing {resources:,} resources")
            call(month_end.make_months, slug=slug, resources=resources)
        one, megabytes = self._settle("small", 1, timed["expected"])
        with workers(self.redis_url, 1):
            raced, _ = call(month_end.race_baseline, self.redis_url, slug="small", resources=small)
        finding = f"{raced['median']:.1f}× as fast ({raced['least']:.1f} to {raced['most']:.1f})"
        yield Figure(f"month-end, {small:,} resources", one["seconds"], megabytes, finding, "3×")

        expected, _ = call(month_end.total_in_memory, resources=large)
        ten, megabytes = self._settle("large", 1, expected)
        finding = f"{ten['seconds'] / one['seconds']:.1f}× as long"
        yield Figure(f"month-end, {large:,} resources", ten["seconds"], megabytes, finding, "12×, 1 GB")
        if self.redis_url:
            two, megabytes = self._settle("large", 2, expected)
            finding = f"{ten['seconds'] / two['seconds']:.2f}× as fast; {ten['serial'] / ten['seconds']:.0%} serial"
            yield Figure("the same, two workers", two["seconds"], megabytes, finding, "over 1×")

        first, megabytes = self._settle_market(small)
        finding = f"{first / baseline:.1f}× the baseline; {first / one['seconds']:.1f}× the loads"
        yield Figure(f"month-end, {small:,} by interval", first, megabytes, finding, "3×")
        second, megabytes = self._settle_market(large)
        yield Figure(
            f"month-end, {large:,} by interval", second, megabytes, f"{second / first:.1f}× as long", "12×, 1 GB"
        )

    def issuing(self) -> Iterator[Figure]:
        self.report("issuing, printing and mailing")
        with workers(self.redis_url, 2) as workers_peak:
            timed, megabytes = call(month_end.issue_month, self.redis_url, slug="large")
            yield Figure(f"issue {timed['sent']:,} invoices: request", timed["request"], target="at once")
            yield Figure("the same: all PDFs and mail", timed["seconds"], _largest(megabytes, workers_peak()))

    def viewing(self) -> Iterator[Figure]:
        self.report("making the demo")
        call(pages.make_demo)
        self.report(f"issuing {HISTORY_MONTHS} months")
        call(month_end.make_months, slug="history", resources=HISTORY_RESOURCES, months=HISTORY_MONTHS)
        call(month_end.close_months, slug="history", months=HISTORY_MONTHS)
        self.report("opening pages")
        demo, _ = call(pages.time_pages, slug="cascade")
        sizes = {f"{self.resources * SCALE:,} resources": "large", "5 years": "history"}
        others = {size: call(pages.time_pages, slug=slug)[0] for size, slug in sizes.items()}
        for page, (demo_seconds, demo_queries) in demo.items():
            yield Figure(f"{page}, demo", demo_seconds, finding=f"{demo_queries} queries")
            for size, timed in others.items():
                seconds, queries = timed[page]
                finding = f"{queries} queries; {seconds / demo_seconds:.1f}× as long"
                yield Figure(f"{page}, {size}", seconds, None, finding, "2×")

    def importing(self) -> Iterator[Figure]:
        one, megabytes = self._import("file", self.resources, importing.write_file)
        self.report("importing row by row")
        sample, _ = call(importing.import_row_by_row, slug="file", rows=one["rows"] // SAMPLE_DIVISOR)
        plain = sample * SAMPLE_DIVISOR
        yield Figure("row-by-row import", plain, finding=f"{SAMPLE_DIVISOR} × a sample's time")
        finding = f"{plain / one['seconds']:.1f}× as fast"
        yield Figure(f"import {one['rows']:,} rows", one["seconds"], megabytes, finding, "20×")
        ten, megabytes = self._import("large-file", self.resources * SCALE, importing.write_file)
        finding = f"{ten['seconds'] / one['seconds']:.1f}× as long"
        yield Figure(f"import {ten['rows']:,} rows", ten["seconds"], megabytes, finding, "12×, 1.5 GB")
        fine, megabytes = self._import("intervals", self.resources, importing.write_interval_file)
        finding = f"{fine['seconds'] / fine['rows'] / (one['seconds'] / one['rows']):.1f}× as long a row"
        yield Figure(f"import {fine['rows']:,} 5-minute rows", fine["seconds"], megabytes, finding, "2×, 1.5 GB")
        tagged, megabytes = self._import_tags("tags")
        finding = f"{tagged['seconds'] / tagged['rows'] / (one['seconds'] / one['rows']):.1f}× as long a row"
        yield Figure(f"import {tagged['rows']:,} tag blocks", tagged["seconds"], megabytes, finding, "5×, 1.5 GB")

    def _settle(self, slug: str, count: int, expected: dict[str, int]) -> tuple[dict[str, Any], int | None]:
        self.report(f"month-end of the {slug} provider, workers: {count}")
        with workers(self.redis_url, count) as workers_peak:
            timed, megabytes = call(month_end.settle_month, self.redis_url, slug=slug, repeats=month_end.REPEATS)
            _agree(timed["totals"], expected)
            return timed, _largest(megabytes, workers_peak())

    def _settle_market(self, resources: int) -> tuple[float, int | None]:
        self.report(f"storing {resources:,} generators' intervals")
        expected, _ = call(market.make_month, slug=f"market-{resources}", resources=resources)
        timed, megabytes = self._settle(f"market-{resources}", 1, expected)
        return timed["seconds"], megabytes

    def _import(self, slug: str, resources: int, write: Callable[..., int]) -> tuple[dict[str, Any], int | None]:
        self.report(f"importing {resources:,} resources' hours")
        kwh, _ = call(write, slug=slug, resources=resources)
        timed, megabytes = call(importing.import_whole, slug=slug)
        if timed["kwh"] != kwh:
            raise Refused(f"The file holds {kwh:,} kWh, but {timed['kwh']:,} were stored.")
        return timed, megabytes

    def _import_tags(self, slug: str) -> tuple[dict[str, Any], int | None]:
        self.report(f"importing {self.resources:,} resources' tags")
        parts, _ = call(tags.write_file, slug=slug, resources=self.resources)
        timed, megabytes = call(tags.import_whole, slug=slug)
        if timed["parts"] != parts:
            held, stored = show_exact_mwh(parts), show_exact_mwh(timed["parts"])
            raise Refused(f"The tags hold {held} MWh, but {stored} were stored.")
        return timed, megabytes


def _agree(totals: dict[str, int], expected: dict[str, int]) -> None:
    if wrong := sorted(code for code in totals | expected if totals.get(code) != expected.get(code)):
        raise Refused(f"The cents disagree for {len(wrong):,} customers, the first being {wrong[0]}.")


def _largest(*megabytes: int | None) -> int | None:
    return max(filter(None, megabytes), default=None)
