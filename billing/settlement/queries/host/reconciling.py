"""For each charge code: the host's amount, against the shares plus what is retained."""

from dataclasses import dataclass

from django.db.models import Count, Min, Sum

from billing.intake.queries.host.stored import standing_parts
from billing.settlement.manifest import FrozenHostCode
from billing.settlement.models import HostRule, Line, Run
from customers.values.months import Month


@dataclass(frozen=True)
class Reconciled:
    frozen: FrozenHostCode
    customer_count: int
    shared_cents: int
    retained_cents: int

    @property
    def rule(self) -> str:
        return str(HostRule.Rule(self.frozen.rule).label)

    @property
    def unexplained_cents(self) -> int:
        return self.frozen.amount_cents - self.shared_cents - self.retained_cents


@dataclass(frozen=True)
class Reconciliation:
    codes: list[Reconciled]

    @property
    def amount_cents(self) -> int:
        return sum(each.frozen.amount_cents for each in self.codes)

    @property
    def shared_cents(self) -> int:
        return sum(each.shared_cents for each in self.codes)

    @property
    def retained_cents(self) -> int:
        return sum(each.retained_cents for each in self.codes)

    @property
    def unplaced_cents(self) -> int:
        """Retained, though its rule passes it on: nobody held the resource, or had any weight."""
        return sum(each.retained_cents for each in self.codes if each.frozen.rule != HostRule.Rule.RETAIN)

    @property
    def agrees(self) -> bool:
        return not any(each.unexplained_cents for each in self.codes)


def reconcile_host(run: Run) -> Reconciliation | None:
    """Of a finished run. The shares are summed from the lines that customers are billed."""
    if not run.manifest.host_codes:
        return None
    lines = run.lines.filter(kind=Line.Kind.HOST).order_by().values_list("item")
    billed = {code: figures for code, *figures in lines.annotate(Count("pk"), Sum("amount_cents"))}
    retained = dict(run.host_results.values_list("code", "retained_cents"))
    rows = ((frozen, billed.get(frozen.code, (0, 0))) for frozen in run.manifest.host_codes)
    return Reconciliation([Reconciled(frozen, count, cents, retained[frozen.code]) for frozen, (count, cents) in rows])


def suggest_rules(month: Month, codes: list[str]) -> list[HostRule]:
    """Unsaved, for codes that have none in the month: from their first charge, and like any later rule."""
    parts = standing_parts().filter(code__in=codes).order_by().values_list("code")
    firsts = dict(parts.annotate(Min("month")))
    later = {rule.code.casefold(): rule for rule in HostRule.objects.order_by("-start_month")}
    return [
        HostRule(
            code=code,
            start_month=min(firsts.get(code, month), month),
            **{name: getattr(later.get(code.casefold()), name, "") for name in ("name", "rule", "clause")},
        )
        for code in codes
    ]
