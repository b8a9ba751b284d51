"""The rules of events, adjustments and charge codes."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cached_property

from billing.intake.queries.host.stored import standing_parts
from billing.settlement.actions.event_rules import find_customer_id, holder_faults
from billing.settlement.actions.return_notices import tell_of_change
from billing.settlement.models import Adjustment, Event, HostRule, IssuedRun, Run
from billing.settlement.models.adjustments import MAX_INSTALMENTS
from billing.settlement.models.event_kinds import EVENT_KINDS
from billing.settlement.queries.events.effects import Effects, warn_of_issue
from billing.settlement.queries.instalments import Calendar, read_carried
from customers.actions.checking import Fault, Rules, Way
from customers.values.months import LAST_YEAR, Month
from customers.values.units import MAX_KWH

# Anything longer is a mistyped year.
MAX_DAYS = 366
# What decides who is billed how much of an adjustment, and when.
SCHEDULE = ("customer_id", "tariff_id", "amount_cents", "month", "instalments")


class EventRules(Rules[Event], model=Event):
    fixed = ("kind",)

    def before_entry(self, record: Event, stored: Event) -> None:
        record.status, record.decision_note = stored.status, stored.decision_note

    def derive(self, record: Event, stored: Event | None) -> None:
        record.customer_id = find_customer_id(self._effects.holders, record, stored)

    def after_entry(self, added: Sequence[Event], changed: Sequence[Event]) -> None:
        for event in changed:
            tell_of_change(self.actor, event, self.stored[event.pk])

    def faults(self, record: Event) -> Iterator[Fault]:
        kind, kwh = record.traits, record.hourly_kwh
        length = timedelta(seconds=record.ends_at.timestamp() - record.starts_at.timestamp())
        if length <= timedelta():
            yield Fault("ends_at", "The end must be after the start.")
        if length > timedelta(days=MAX_DAYS, hours=1):
            yield Fault("ends_at", f"An event can last up to {MAX_DAYS} days.", Way.PROGRAM)
        if kind.provider_wide and record.resource_id:
            yield Fault("resource", "This kind of event applies to the whole provider, so it names no resource.")
        if not kind.provider_wide and not record.resource_id:
            yield Fault("resource", "This kind of event needs a resource.")
        if kwh is None:
            if kind.directions and "whole" not in kind.directions:
                yield Fault("hourly_kwh", f"{kind.label} needs a quantity for each hour.")
        elif not kind.directions:
            sized = " and ".join(each.plural for each in EVENT_KINDS.values() if each.directions)
            yield Fault("hourly_kwh", f"Only {sized} have a quantity.")
        elif abs(kwh) > MAX_KWH:
            yield Fault("hourly_kwh", "The limit is ±50,000 MWh an hour.")
        elif kwh == 0:
            yield Fault("hourly_kwh", "A quantity of zero would change nothing.", Way.PROGRAM)
        if record.status != Event.Status.APPROVED and not kind.requested:
            yield Fault("status", "This kind of event is not requested or refused.")
        if kind.needs_authority and not record.authority:
            yield Fault("authority", f"Say who gave the {kind.noun}.", Way.TABLE)
        if kind.needs_reason and not record.reason:
            yield Fault("reason", f"Give a reason for the {kind.noun}.", Way.TABLE)
        # Quantities add up, so a repeat would move money.
        twins = self.alike(record, "kind", "resource_id", "starts_at", "ends_at", "hourly_kwh")
        if record.status != Event.Status.REFUSED and any(twin.status != Event.Status.REFUSED for twin in twins):
            message = "This is already recorded, for the same hours. To add to it, change the one that is there."
            yield Fault("", message, Way.PROGRAM)

    def change_faults(self, record: Event, stored: Event | None) -> Iterator[Fault]:
        return holder_faults(self._effects.holders, record, stored)

    def removal_faults(self, stored: Event) -> Iterator[Fault]:
        if stored.requested_for_id:
            message = "A customer's request is kept, so that they can see what became of it. Refuse it instead."
            yield Fault("", message, Way.PROGRAM)

    @cached_property
    def _effects(self) -> Effects:
        return Effects(self.actor.provider, self.in_hand)

    def consequences(self, record: Event | None, stored: Event | None) -> list[str]:
        warnings = self._effects.of(record).warnings if record else []
        return list(dict.fromkeys([*warnings, *(self._effects.of(stored).issued if stored else ())]))


class AdjustmentRules(Rules[Adjustment], model=Adjustment):
    def faults(self, record: Adjustment) -> Iterator[Fault]:
        if not record.customer_id and record.kind not in record.SHAREABLE:
            yield Fault("customer", "Name a customer. Only a regulator's or host's amount can be shared.")
        elif not record.customer_id and not record.tariff_id:
            yield Fault("customer", "Name a customer, or a tariff whose customers share the amount.")
        if record.month.first_date.year + MAX_INSTALMENTS // 12 > LAST_YEAR:
            yield Fault("month", "That month is too far ahead.")
        else:
            yield from self._stranding_faults(record)
        if not record.amount_cents:
            yield Fault("amount_cents", "An amount of zero would bill nothing.", Way.PROGRAM)
        if self.alike(record, "kind", "customer_id", "tariff_id", "amount_cents", "month", "instalments", "note"):
            message = "This adjustment is already recorded. If it is a second one, give it its own note."
            yield Fault("note", message, Way.PROGRAM)

    def _stranding_faults(self, record: Adjustment) -> Iterator[Fault]:
        months = [month for month in self._calendar.stranded_months(record) if (record.pk, month) not in self._carried]
        if not months or not (open_month := self._calendar.open_month):
            return
        named = months[0].label if len(months) == 1 else f"{months[0].label} to {months[-1].label}"
        what, start = ("this", "Date it") if record.instalments == 1 else ("what falls then", "Start it in")
        message = (
            f"Deadband does not invoice {named}, so {what} would never be billed. "
            f"{start} {open_month.label}, the next open month."
        )
        # A month before go-live that is being compared with the earlier system needs what that system billed.
        yield Fault("month", message, Way.FORM if self._compared.issuperset(months) else Way.PROGRAM)

    def change_faults(self, record: Adjustment, stored: Adjustment | None) -> Iterator[Fault]:
        if stored and any(getattr(record, name) != getattr(stored, name) for name in SCHEDULE):
            yield from self.removal_faults(stored)

    def removal_faults(self, stored: Adjustment) -> Iterator[Fault]:
        for (pk, month), billed_in in self._carried.items():
            if pk == stored.pk:
                yield Fault(
                    "", f"An adjustment of {billed_in.label} bills its {month.label} amount. Delete that first."
                )

    @cached_property
    def _calendar(self) -> Calendar:
        return Calendar(self.actor.provider)

    @cached_property
    def _carried(self) -> dict[tuple[int, Month], Month]:
        return read_carried()

    @cached_property
    def _compared(self) -> set[Month]:
        go_live_month = self.actor.provider.go_live_month
        runs = Run.settled().filter(month__lt=go_live_month) if go_live_month else Run.objects.none()
        return set(runs.values_list("month", flat=True))

    def consequences(self, record: Adjustment | None, stored: Adjustment | None) -> list[str]:
        states = [state for state in (record, stored) if state]
        issued = self._calendar.issued
        labels = [month.label for month in issued if any(each.cents_in(month) is not None for each in states)]
        return [warn_of_issue(labels)] if labels else []

    def after_entry(self, added: Sequence[Adjustment], changed: Sequence[Adjustment]) -> None:
        if user := self.actor.user:
            link = Adjustment.entered_by.through
            rows = [link(adjustment_id=each.pk, user_id=user.pk) for each in (*added, *changed)]
            link.objects.bulk_create(rows, ignore_conflicts=True)


class HostRuleRules(Rules[HostRule], model=HostRule):
    def faults(self, record: HostRule) -> Iterator[Fault]:
        twins = [
            each.code for each in self.alike(record, "start_month") if each.code.casefold() == record.code.casefold()
        ]
        if twins and record.code not in twins:
            yield Fault("code", f"This is the code {twins[0]}, which already has a rule from that month.")

    def consequences(self, record: HostRule | None, stored: HostRule | None) -> list[str]:
        if (
            record
            and stored
            and all(getattr(record, name) == getattr(stored, name) for name in ("code", "rule", "start_month"))
        ):
            return []
        changed = {
            month
            for state in filter(None, (record, stored))
            for month, code in self._billed
            if code == state.code.casefold() and state.start_month <= month and not self._is_overruled(state, month)
        }
        return [warn_of_issue([month.label for month in sorted(changed)])] if changed else []

    def _is_overruled(self, rule: HostRule, month: Month) -> bool:
        later = (each for each in self._all if each.pk != rule.pk and each.code.casefold() == rule.code.casefold())
        return any(rule.start_month < each.start_month <= month for each in later)

    @cached_property
    def _all(self) -> list[HostRule]:
        return list(HostRule.objects.all())

    @cached_property
    def _billed(self) -> set[tuple[Month, str]]:
        """Each issued month with each code that has charges in it."""
        parts = standing_parts().filter(month__in=IssuedRun.objects.values("month"))
        return {(month, code.casefold()) for month, code in parts.order_by().values_list("month", "code").distinct()}
