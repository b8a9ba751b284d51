"""Invoice lines before they are stored: a run's own, or the differences between two runs."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from billing.invoices.models import Invoice
from billing.settlement.models import Line, Run
from billing.settlement.models.line_kinds import TREATMENTS
from billing.settlement.queries.explaining.restating import restate_lines
from billing.settlement.queries.lines import NO_CREDIT, PERCENT_ITEMS

# Past this many customers, reading a whole run is quicker than naming them in the query.
MAX_NAMED_CUSTOMERS = 500
KINDS = list(TREATMENTS)


class Item(NamedTuple):
    """The columns of an InvoiceLine. A month can have 100,000, too many to make models of in a request."""

    kind: str
    description: str
    amount_cents: int
    month: str | None = None
    run_id: int | None = None
    line_id: int | None = None
    resource_id: int | None = None
    resource_code: str = ""
    tariff_id: int | None = None
    tariff_code: str = ""
    item: str = ""
    direction: str = ""
    settle: str = ""
    clause: str = ""
    hour_count: int | None = None
    kwh: int | None = None
    penalty_cents: int = 0
    previous_cents: int | None = None

    @property
    def key(self) -> tuple[object, ...]:
        return self.resource_id, self.tariff_id, self.kind, self.item, self.direction, self.settle

    def negated(self) -> "Item":
        return self._replace(
            amount_cents=-self.amount_cents,
            penalty_cents=-self.penalty_cents,
            kwh=self.kwh and -self.kwh,
            previous_cents=None if self.previous_cents is None else self.previous_cents + self.amount_cents,
        )


def read_run_items(run: Run, customer_ids: Collection[int]) -> dict[int, list[Item]]:
    """A run's lines by customer. It may hold more customers than were asked for."""
    lines = Line.objects.filter(run=run)
    named = customer_ids if len(customer_ids) <= MAX_NAMED_CUSTOMERS else None
    if named is not None:
        lines = lines.filter(customer__in=named)
    rows = lines.values_list(
        *("customer", "kind", "description", "amount_cents", "pk", "resource", "resource__code", "tariff"),
        *("tariff__code", "item", "direction", "settle", "clause", "hour_count", "kwh", "penalty_cents"),
    )
    month, items = "".join(run.month), defaultdict(list)
    for customer_id, kind, text, cents, pk, resource_id, resource, tariff_id, tariff, *rest in rows.iterator(5000):
        items[customer_id].append(
            Item(kind, text, cents, month, run.pk, pk, resource_id, resource or "", tariff_id, tariff or "", *rest)
        )
    restated = defaultdict(list)
    for line in restate_lines(run, named):
        restated[line.customer_id].append(line)
    for customer_id, own in restated.items():
        items[customer_id] = _restate(items[customer_id], own, run)
    return items


def read_invoice_items(invoice: Invoice) -> list[Item]:
    return [Item(*row) for row in invoice.lines.values_list(*Item._fields)]


def subtract_items(new: Iterable[Item], old: Iterable[Item], run: Run) -> list[Item]:
    """The lines whose money or energy moved, each for its difference alone. `run` is the newer."""
    unmatched = {item.key: item for item in old}
    moved = []
    for item in new:
        before = unmatched.pop(item.key, None)
        if before is None:
            moved.append(item._replace(hour_count=None, previous_cents=0))
        elif (item.amount_cents, item.kwh, item.penalty_cents) != (
            before.amount_cents,
            before.kwh,
            before.penalty_cents,
        ):
            moved.append(
                _name_causes(item, before)._replace(
                    amount_cents=item.amount_cents - before.amount_cents,
                    penalty_cents=item.penalty_cents - before.penalty_cents,
                    kwh=None if item.kwh is None else item.kwh - (before.kwh or 0),
                    hour_count=None,
                    previous_cents=before.amount_cents,
                )
            )
    for item in unmatched.values():
        moved.append(item.negated()._replace(run_id=run.pk, hour_count=None, previous_cents=item.amount_cents))
    # A line that was taken away goes back beside the others of its resource.
    return sorted(moved, key=_place)


def _name_causes(item: Item, before: Item) -> Item:
    """Uncredited energy moves when an event is added or taken away, so its difference names those of both runs."""
    if item.settle != NO_CREDIT or item.description == before.description:
        return item
    clauses = sorted({*item.clause.split("; "), *before.clause.split("; ")})
    earlier = before.description.partition(": ")[2]
    return item._replace(description=f"{item.description} (before: {earlier})", clause="; ".join(clauses))


def _restate(stored: list[Item], lines: list[Line], run: Run) -> list[Item]:
    """So that runs of different releases compare line for line. Each links to the stored line that has its hours."""
    owners = {(line.resource_id, line.tariff_id) for line in lines}
    items, line_ids = [], {}
    for item in stored:
        if item.kind == Line.Kind.ENERGY and (item.resource_id, item.tariff_id) in owners:
            line_ids[item.key] = line_ids[item.key[:-1]] = item.line_id
        else:
            items.append(item)
    copied = ("kind", "description", "amount_cents", "resource_id", "tariff_id", "item", "direction", "settle")
    for line in lines:
        assert line.resource and line.tariff
        portion = line.resource_id, line.tariff_id, line.kind, PERCENT_ITEMS.get(line.item, line.item), line.direction
        items.append(
            Item(
                **{name: getattr(line, name) for name in (*copied, "clause", "hour_count", "kwh", "penalty_cents")},
                month="".join(run.month),
                run_id=run.pk,
                line_id=line_ids.get(line.key, line_ids.get(portion)),
                resource_code=line.resource.code,
                tariff_code=line.tariff.code,
            )
        )
    return sorted(items, key=_place)


def _place(item: Item) -> tuple[object, ...]:
    return item.resource_id is None, item.resource_code, item.resource_id and item.tariff_code, KINDS.index(item.kind)
