"""What an event will do to a month's settlement, and why it may do nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from billing.settlement.models import Event, IssuedRun
from billing.settlement.models.event_kinds import EVENT_KINDS
from billing.settlement.queries.events.holders import Holders, way_out
from billing.settlement.queries.events.overlaps import Overlaps
from billing.settlement.queries.events.periods import first_and_last_dates
from customers.models import Provider
from customers.models.dates import overlaps
from customers.values.months import Month
from tariffs.models import Agreement, TariffVersion


@dataclass
class Effect:
    clauses: list[str] = field(default_factory=list)
    idle: list[str] = field(default_factory=list)  # why it changes nothing in some or all of its hours
    issued: list[str] = field(default_factory=list)
    overlaps: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        return [*self.idle, *self.overlaps, *self.issued]


class Effects:
    """Answers for many events in a fixed number of queries for each month."""

    def __init__(self, provider: Provider, events: Sequence[Event]) -> None:
        self.provider = provider
        self._issued_months = issued_months()
        self._versions: dict[Month, dict[int, TariffVersion]] = {}
        self.holders = Holders(provider, events)
        self._overlaps = Overlaps(provider, events)

    def of(self, event: Event, month: Month | None = None) -> Effect:
        """Clauses are those of the given month, or else of every month that the event touches."""
        first_month, last_month = map(Month.of, first_and_last_dates(self.provider, event))
        found = [
            finding
            for each in ([month] if month else first_month.through(last_month))
            for finding in (self._of_resource(event, each) if event.resource_id else self._of_all(event.kind, each))
        ]
        issued = [each.label for each in self._issued_months if first_month <= each <= last_month]
        return Effect(
            clauses=list(dict.fromkeys(text for applies, text in found if applies)),
            idle=list(dict.fromkeys(text for applies, text in found if not applies)),
            issued=[warn_of_issue(issued)] if issued else [],
            overlaps=self._overlaps.describe(event),
        )

    def of_kind(self, kind: str, month: Month) -> Effect:
        """For an event that applies to the whole provider."""
        found = self._of_all(kind, month)
        return Effect([text for applies, text in found if applies], [text for applies, text in found if not applies])

    def _in_force(self, month: Month) -> dict[int, TariffVersion]:
        if month not in self._versions:
            in_use = Agreement.objects.filter(overlaps(month.first_date, month.last_date)).order_by()
            used = set(in_use.values_list("tariff", flat=True).distinct())
            self._versions[month] = {pk: each for pk, each in TariffVersion.in_force(month).items() if pk in used}
        return self._versions[month]

    def _of_all(self, kind: str, month: Month) -> list[tuple[bool, str]]:
        clauses = {version.definition.clause_for_event(kind) for version in self._in_force(month).values()}
        none = f"No tariff in use in {month.label} has a clause for {EVENT_KINDS[kind].plural}, so they change nothing."
        return [(True, clause) for clause in sorted(filter(None, clauses))] or [(False, none)]

    def _of_resource(self, event: Event, month: Month) -> list[tuple[bool, str]]:
        if why := self.holders.why_stranded(event, month.first_date, month.last_date):
            stops = event.status == Event.Status.APPROVED
            return [(False, f"{why} It stops {month.label} from being settled. {way_out(event)}" if stops else why)]
        return [
            self._under(agreement, event.kind, month)
            for agreement in self.holders.during(event, month.first_date, month.last_date)
        ] or [(False, f"{event.resource} has no agreement in these hours of {month.label}, so this changes nothing.")]

    def _under(self, agreement: Agreement, kind: str, month: Month) -> tuple[bool, str]:
        version = self._in_force(month).get(agreement.tariff_id)
        if agreement.pass_through_only:
            why = "The agreement is pass-through only"
        elif version is None:
            why = f"No version of {agreement.tariff} covers {month.label}"
        elif (clause := version.definition.clause_for_event(kind)) is None:
            why = f"{agreement.tariff} has no clause for {EVENT_KINDS[kind].plural}"
        elif EVENT_KINDS[kind].needs_account and not version.definition.account_for(
            settle_in_energy=agreement.settle_in_energy
        ):
            why = f"{agreement.tariff} takes {EVENT_KINDS[kind].plural} only under an agreement settled in energy"
        else:
            return True, clause
        return False, f"{why}, so this changes nothing."


def issued_months() -> list[Month]:
    return sorted(set(IssuedRun.objects.values_list("month", flat=True)))


def warn_of_issue(month_labels: Sequence[str]) -> str:
    verb, pronoun = ("has", "it is") if len(month_labels) == 1 else ("have", "they are")
    return f"{', '.join(month_labels)} {verb} been issued: a change reaches invoices only if {pronoun} resettled."
