"""Checks a statement against a basis, one customer at a time."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from billing.folders.queries.statements.basis import Basis, Choices, Holder, market_of
from billing.folders.queries.statements.causes import CAUSES, Resettled, hours_price
from billing.folders.queries.statements.explaining import Explainer, Target
from billing.folders.queries.statements.findings import Figures, Findings, Party, Unchecked, WorkedHour
from billing.folders.queries.statements.signs import detect_sign
from billing.folders.queries.statements.working import ABSENT, Served, work_hour
from billing.intake.reading import MonthValues
from billing.intake.reading.billed import INPUTS, NOUNS, Billed, BilledHours
from customers.errors import Refused
from customers.values.months import stretches
from customers.values.units import Bools, Ints
from customers.values.wording import count_of, join_words, list_names
from tariffs.engine.results import Flag

# So many of the costliest hours have their working: on a page, and in the workbook.
SHOWN_HOURS, WORKED_HOURS = 200, 5_000


@dataclass(frozen=True)
class Differences:
    """One resource of one customer. `columns` has an entry for each hour that differs: its `position`, whether it
    is `listed`, cents under `billed`, `recomputed` and each cause, and `stated_` and `own_` values of each input.
    """

    customer: str
    figures: Party
    columns: dict[str, Ints]


@dataclass(frozen=True)
class Checked:
    findings: Findings
    resources: list[Differences]
    worked: list[WorkedHour]  # the costliest first


def check_statement(
    basis: Basis, billed: Billed, file_name: str, choices: Choices, report: Callable[[int], None] = lambda done: None
) -> Checked:
    """`report` is told often how many customers are done. Raises Refused if no hour can be checked."""
    return _Check(basis, billed, file_name, choices, report).run()


def weigh(columns: Mapping[str, Ints]) -> Ints:
    """What ranks an hour: its difference or, where its causes cancel, the largest of them."""
    return np.max(np.abs([columns["billed"] - columns["recomputed"], *(columns[cause] for cause in CAUSES)]), axis=0)


def rank_hours(tables: Sequence[Mapping[str, Ints]], first: int = 0) -> Iterator[tuple[int, dict[str, int]]]:
    """From the `first` costliest on, each hour's table and its row there."""
    if not tables:
        return
    weights = [weigh(columns) for columns in tables]
    sizes = list(map(len, weights))
    owners, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
    for at in np.argsort(-np.concatenate(weights), kind="stable")[first:]:
        index = int(owners[at])
        yield index, {name: int(values[at - starts[index]]) for name, values in tables[index].items()}


class _Check:
    def __init__(
        self, basis: Basis, billed: Billed, name: str, choices: Choices, report: Callable[[int], None]
    ) -> None:
        self.basis, self.tolerance_cents, self.done = basis, choices.tolerance_cents, 0
        self.scope = choices.scope or ("hours" if billed.is_correction else "customers" if billed.is_detail else "all")
        self.billed = {code: _cut(own, basis.hour_count) for code, own in billed.resources.items()}
        self.findings = findings = Findings(
            title=basis.title,
            file_name=name,
            month=basis.hours.month,
            timezone=basis.hours.timezone,
            is_on_own_figures=basis.find_lacking is not None,
            tolerance_cents=choices.tolerance_cents,
            assumptions=basis.assumptions,
            warnings=billed.left_out,
            notes=billed.notes,
        )
        sign = choices.sign or detect_sign(basis, self.billed, is_known_format=billed.has_own_headings)
        if sign == "credits":
            self.billed = {code: replace(own, cents=-own.cents) for code, own in self.billed.items()}
            findings.assumptions.append("The statement shows a credit as positive. Its signs are turned around here.")
        given = {role for own in self.billed.values() for role in own.inputs}
        if lacking := [NOUNS[role] for role in INPUTS if role not in given]:
            findings.assumptions.append(
                f"The statement has no {join_words(lacking, 'or')}, so an error in one counts as arithmetic."
            )
        if self.scope == "hours":
            findings.assumptions.append("Only the hours that the statement lists are checked.")
        self.step = lambda: report(self.done)
        self.explainer = Explainer(basis.hours, choices.tolerance_cents, self.step)
        self.resources: list[Differences] = []
        self.passed_over: list[str] = []
        self.absent: list[str] = []
        self.daily_cents = np.zeros((len(CAUSES), 2, basis.hours.month.last_date.day), object)
        self.costliest: list[tuple[int, int, WorkedHour]] = []
        self.order = count(0, -1)

    def run(self) -> Checked:
        for holder in self.basis.holders():
            if self.scope == "all" or any(self._is_named(holder, code) for code in holder.answers_for):
                self._check_holder(holder)
            elif holder.held:
                self.passed_over.append(holder.code)
            self.done += 1
            self.step()
        findings = self.findings
        if not findings.total.hour_count:
            reasons = "; ".join(dict.fromkeys(each.reason.lower() for each in findings.unchecked))
            raise Refused(f"No hour of the statement can be checked{': ' * bool(reasons)}{reasons}.")
        if self.passed_over:
            others = count_of(len(self.passed_over), "customer")
            findings.assumptions.append(f"Not checked, as the statement does not name them: {others}.")
        if self.absent:
            findings.warnings.append(
                f"The statement has no row for {list_names(self.absent, 5)}, which counts as billed at zero."
            )
        findings.customers.sort(key=lambda party: (-abs(party.difference_cents), -party.differing_count, party.code))
        findings.resource_count = len({each.figures.code for each in self.resources})
        findings.daily_cents = {
            cause: list(zip(*own.tolist(), strict=True)) for cause, own in zip(CAUSES, self.daily_cents, strict=True)
        }
        findings.explanations = sorted(self.explainer.found.values(), key=lambda each: -abs(each.cost_cents))
        findings.is_all_explained = not self.explainer.unexplained
        worked = [hour for _, _, hour in sorted(self.costliest, reverse=True)]
        findings.costliest = worked[:SHOWN_HOURS]
        return Checked(findings, self.resources, worked)

    def _is_named(self, holder: Holder, code: str) -> bool:
        return code in self.billed and bool((self.billed[code].listed & holder.answers_for[code]).any())

    def _check_holder(self, holder: Holder) -> None:
        resettled, targets = Resettled(holder, self.billed, self.basis.offset_waives), {}
        party = Party(id=holder.id, code=holder.code, name=holder.name)
        services: dict[str, list[Served]] = {code: [] for code in holder.answers_for}
        for held, settled, stated in zip(holder.held, resettled.own, resettled.services(["price"]), strict=True):
            services[stated.resource].append(Served(held.terms, settled, market_of(stated)))
        for code, own in services.items():
            blank = np.zeros(self.basis.hour_count, np.int64)
            billed = self.billed.get(code) or BilledHours(blank, blank != 0, {})
            compared = self._choose_hours(code, own, billed) & holder.answers_for[code]
            targets[code] = Target(billed.cents, compared)
            if compared.any():
                self.resources.append(self._compare(holder, code, own, billed, resettled, compared))
                party = party.plus(self.resources[-1].figures)
                self.absent += [code] * (code not in self.billed and bool(self.resources[-1].figures.differing_count))
                self.explainer.unexplained |= not own and bool(self.resources[-1].figures.differing_count)
            self.step()
        if party.differing_count:
            self.explainer.explain(resettled, targets)
        if party.hour_count:
            self.findings.customers.append(party)
            self.findings.total = self.findings.total.plus(party)

    def _choose_hours(self, code: str, own: list[Served], billed: BilledHours) -> Bools:
        served = np.any([billed.cents != 0, *(settled.hours.flagged(Flag.IN_SERVICE) for _, settled, _ in own)], axis=0)
        chosen: Bools = served & billed.listed if self.scope == "hours" else served
        if self.basis.find_lacking:
            left = billed.listed.copy() if self.scope == "hours" else np.ones_like(served)
            for reason, hours in self.basis.find_lacking(own[0].settled, billed).items():
                if (hours := hours & left).any():
                    spans = [(span.start, span.stop) for span in stretches(hours)]
                    figures = {"hour_count": int(hours.sum()), "billed_cents": int(billed.cents @ hours)}
                    self.findings.unchecked.append(Unchecked(resource=code, reason=reason, spans=spans, **figures))
                    left &= ~hours
            chosen = chosen & left
        return chosen

    def _compare(
        self,
        holder: Holder,
        code: str,
        own: list[Served],
        billed: BilledHours,
        resettled: Resettled,
        compared: Bools,
    ) -> Differences:
        split = {"billed": billed.cents, **resettled.split(code, billed.cents)}
        largest = np.max(np.abs([split[cause] for cause in CAUSES]), axis=0) * compared
        differing, hidden = largest > self.tolerance_cents, (largest > 0) & (largest <= self.tolerance_cents)
        figures = Figures(
            billed_cents=int(billed.cents @ compared),
            recomputed_cents=int(split["recomputed"] @ compared),
            cause_cents={cause: int(split[cause] @ differing) for cause in CAUSES},
            hidden_cents=int((billed.cents - split["recomputed"]) @ hidden),
            hour_count=int(compared.sum()),
            differing_count=int(differing.sum()),
            hidden_count=int(hidden.sum()),
        )
        whole = {"position": np.arange(len(compared)), "listed": billed.listed.astype(np.int64), **split}
        columns = {name: values[differing] for name, values in (whole | dict(_list_inputs(own, billed))).items()}
        self._add_days(columns)
        self._keep_costliest(holder, code, own, columns)
        return Differences(holder.code, Party(code=code, **vars(figures)), columns)

    def _add_days(self, columns: dict[str, Ints]) -> None:
        days = self.basis.hours.days[columns["position"]]
        for cause, daily in zip(CAUSES, self.daily_cents, strict=True):
            self.findings.cause_counts[cause] += int(np.count_nonzero(columns[cause]))
            sums = np.zeros(daily.shape, np.int64)
            np.add.at(sums, ((columns[cause] < 0).astype(np.int64), days), columns[cause])
            daily += sums.astype(object)

    def _keep_costliest(self, holder: Holder, code: str, own: list[Served], columns: dict[str, Ints]) -> None:
        weights = weigh(columns)
        for at in np.argsort(-weights, kind="stable").tolist():
            if len(self.costliest) == WORKED_HOURS and weights[at] <= self.costliest[0][0]:
                break
            row = {name: int(values[at]) for name, values in columns.items()}
            served = next((each for each in own if each.terms.start <= row["position"] < each.terms.stop), None)
            entry = int(weights[at]), next(self.order), work_hour(self.basis.hours, holder.code, code, row, served)
            (heapq.heappush if len(self.costliest) < WORKED_HOURS else heapq.heapreplace)(self.costliest, entry)


def _list_inputs(own: list[Served], billed: BilledHours) -> Iterator[tuple[str, Ints]]:
    for role in INPUTS:
        used, given = np.full_like(billed.cents, ABSENT), billed.inputs.get(role)
        yield f"stated_{role}", np.where(given.known, given.values, ABSENT) if given else used
        for _, settled, _ in own:
            name = "scheduled_kwh" if role == "schedule" else "actual_kwh"
            values = hours_price(settled) if role == "price" else settled.hours[name]
            if given and role == "price" and settled.market.long_index_price is None:
                # The index itself is no difference from the average or the cost that took its place.
                values = np.where(given.known & (given.values == settled.market.index_price), given.values, values)
            used = np.where(settled.hours.flagged(Flag.IN_SERVICE), values, used)
        yield f"own_{role}", used


def _cut(billed: BilledHours, hour_count: int) -> BilledHours:
    """A month-to-date run stops short of its month."""
    inputs = {
        role: MonthValues(each.values[:hour_count], each.known[:hour_count], each.missing[:hour_count])
        for role, each in billed.inputs.items()
    }
    return BilledHours(billed.cents[:hour_count], billed.listed[:hour_count], inputs)
