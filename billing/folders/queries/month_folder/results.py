"""A finished run's result files, from its stored results alone."""

import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby, repeat
from operator import attrgetter
from pathlib import Path

import numpy as np

from billing.folders.queries.month_folder.files import Lines, code_cell, decimals, join_rows
from billing.settlement.manifest import FrozenResource, FrozenService
from billing.settlement.models import Run
from billing.settlement.queries.deviations.streaks import list_proposed_hours
from billing.settlement.queries.following import TOTALS
from customers.values.units import MONEY_PLACES, MWH_PLACES, Ints, to_dollars, to_mwh
from tariffs.engine.definition import Definition
from tariffs.engine.results import BANDS, Flag

# The columns that tell each file's rows apart.
FIRST_KEYS = {
    "hours.csv": ("resource", "hour_start"),
    "credits.csv": ("customer", "hour_start"),
    "undistributed.csv": ("hour_start",),
    "accounts.csv": ("resource", "class"),
    "totals.csv": ("customer",),
}
# A bundle of release 0.1.0 has only those above.
KEYS = FIRST_KEYS | {"host_shares.csv": ("code", "customer"), "proposed.csv": ("resource", "hour_start")}
LEAST_BANDS = 3


def write_results(run: Run, out: Path) -> None:
    """The files appear together at the end, so a failure leaves none of them."""
    out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out, prefix=".writing-") as draft:
        for name, lines in Results(run).files().items():
            with Path(draft, name).open("w", encoding="utf-8", newline="") as file:
                file.writelines(lines)
        for name in KEYS:
            Path(draft, name).replace(out / name)


class Results:
    """Rows are in order of the codes that the run froze, whatever its chunks were."""

    def __init__(self, run: Run, step: Callable[[], None] = lambda: None) -> None:
        self.run, self.step = run, step
        self.stamps = run.hours.stamps
        self.customers: dict[int, str] = {}
        self.resources: dict[int, str] = {}
        self.chunks: list[list[int]] = []
        self.tested: list[tuple[FrozenResource, list[FrozenService]]] = []  # agreements under a tariff with tests
        for chunk in run.chunks.iterator(4):
            held = chunk.manifest.customers
            self.chunks.append([customer.id for customer in held])
            self.customers |= {customer.id: customer.code for customer in held}
            self.resources |= {resource.id: resource.code for customer in held for resource in customer.resources}
            for resource in (resource for customer in held for resource in customer.resources):
                tested = [one for one in resource.hourly_services if self._definition(one).persistent_tests]
                self.tested += [(resource, list(own)) for _, own in groupby(tested, attrgetter("agreement_id"))]

    def files(self) -> dict[str, Lines]:
        """Each file's text, made as it is read. `step` is called once for each of the run's chunks."""
        makers = (self._hours, self._credits, self._undistributed, self._accounts, self._totals)
        return {name: make() for name, make in zip(KEYS, (*makers, self._host_shares, self._proposed), strict=True)}

    def _definition(self, service: FrozenService) -> Definition:
        return self.run.manifest.tariffs[service.tariff].definition

    def _hours(self) -> Lines:
        tariffs = self.run.manifest.tariffs
        codes = {tariff.id: code for code, tariff in tariffs.items()}
        bands = BANDS[: max([LEAST_BANDS, *(len(tariff.definition.bands) for tariff in tariffs.values())])]
        energies = ["deviation", "directed", "intentional", *bands]
        columns = [f"{name}_mwh" for name in (*energies, "banked")]
        columns += ["amount", "penalty", "customer", "tariff", "estimated", "instructed_mwh"]
        yield join_rows([[*KEYS["hours.csv"], *columns]])
        for ids in self.chunks:
            results = list(self.run.services.filter(customer__in=ids))
            results.sort(key=lambda one: (self.customers[one.customer_id], self.resources[one.resource_id], one.start))
            while results:
                result = results.pop(0)  # lets its unpacked hours go
                span, hours = slice(result.start, result.stop), result.settled
                kwh = [*(hours[f"{name}_kwh"] for name in energies), hours.banked_kwh]
                yield join_rows(
                    zip(
                        repeat(code_cell(self.resources[result.resource_id])),
                        self.stamps[span],
                        *(decimals(values[span], MWH_PLACES) for values in kwh),
                        *(decimals(cents[span], MONEY_PLACES) for cents in (hours.amount_cents, hours.penalty_cents)),
                        repeat(code_cell(self.customers[result.customer_id])),
                        repeat(codes[result.tariff_id]),
                        np.where(hours.flagged(Flag.ESTIMATED)[span], "yes", "").tolist(),
                        decimals(hours["instructed_kwh"][span], MWH_PLACES),
                    )
                )
            self.step()

    def _credits(self) -> Lines:
        yield "customer,hour_start,amount\n"
        for ids in self.chunks:
            credits = self.run.credits.filter(customer__in=ids)
            for credit in sorted(credits, key=lambda credit: self.customers[credit.customer_id]):
                code = code_cell(self.customers[credit.customer_id])
                yield join_rows((code, *row) for row in self._amounts(credit.hours["credit_cents"]))

    def _undistributed(self) -> Lines:
        yield "hour_start,amount\n"
        yield join_rows(self._amounts(self.run.pool.hours["undistributed_cents"]))

    def _amounts(self, cents: Ints) -> Iterator[tuple[str, str]]:
        positions = np.flatnonzero(cents)
        return zip([self.stamps[at] for at in positions], decimals(cents[positions], MONEY_PLACES), strict=True)

    def _accounts(self) -> Lines:
        """A resource that had two holders or two tariffs has the sum of their accounts."""
        yield "resource,class,opening_mwh,movement_mwh,closing_mwh,amount\n"
        sums: dict[tuple[str, str], Ints] = defaultdict(lambda: np.zeros(4, dtype=np.int64))
        for account in self.run.accounts.all():
            figures = (account.opening_kwh, account.movement_kwh, account.closing_kwh, account.amount_cents)
            sums[self.resources[account.resource_id], account.peak_class] += figures
        yield join_rows(
            (code_cell(code), peak_class, *decimals(own[:3], MWH_PLACES), *decimals(own[3:], MONEY_PLACES))
            for (code, peak_class), own in sorted(sums.items())
        )

    def _totals(self) -> Lines:
        yield join_rows([["customer", *TOTALS]])
        drafts = self.run.drafts.values_list("customer", *(f"{name}_cents" for name in TOTALS))
        rows = sorted((self.customers[customer_id], cents) for customer_id, *cents in drafts)
        yield join_rows((code_cell(code), *decimals(np.array(cents), MONEY_PLACES)) for code, cents in rows)

    def _host_shares(self) -> Lines:
        """What is retained has no customer."""
        yield "code,customer,amount\n"
        shares = self.run.host_shares.values_list("code", "customer", "amount_cents")
        rows = [(code, self.customers[customer_id], cents) for code, customer_id, cents in shares]
        rows += [
            (code, "", cents) for code, cents in self.run.host_results.values_list("code", "retained_cents") if cents
        ]
        yield join_rows(
            (code_cell(code), code_cell(name), f"{to_dollars(cents)}") for code, name, cents in sorted(rows)
        )

    def _proposed(self) -> Lines:
        """By the run's own hours alone, so that its folder gives the same."""
        yield "resource,hour_start,deviation_mwh\n"
        for resource, services in self.tested:
            results = self.run.services.filter(resource=resource.id, start__in=[one.start for one in services])
            proposed = list_proposed_hours(self._definition(services[0]), (result.settled for result in results))
            yield join_rows((code_cell(resource.code), self.stamps[at], f"{to_mwh(kwh)}") for at, kwh in proposed)
