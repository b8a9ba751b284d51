"""Use cases that decide a month's streaks: confirming them as intentional deviations, or waiving them."""

from collections.abc import Collection

from billing.intake.actions.accepting import store_acceptances
from billing.settlement.models import Event
from billing.settlement.queries.deviations.costs import Coster, fingerprint_choice
from billing.settlement.queries.deviations.streaks import MonthStreaks, Proposed, read_streaks
from billing.settlement.queries.freezing import freeze
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Way
from customers.actions.reasons import MAX_REASON_LENGTH, clean_reason
from customers.actions.records import save_records
from customers.errors import Refused
from customers.platform.activity import log
from customers.values.months import Month
from customers.values.wording import count_of

CHANGED = "Nothing was saved: these streaks, or what they would cost, have changed since you looked. Look again."


def confirm_streaks(
    actor: Actor, month: Month, fingerprints: Collection[str], *, note: str = "", seen: str | None = None
) -> list[Event]:
    """Enter each as an intentional deviation, even one that was waived. `seen` is the `fingerprint_choice` shown."""
    actor.require(Right.EDIT)
    note, hours = clean_reason(note), actor.provider.hours(month)
    with provider_lock(actor.provider):
        chosen = _choose(read_streaks(actor.provider, month), fingerprints)
        if seen is not None:
            costs = Coster(freeze(actor.provider, month)).by_customer(chosen)
            if seen != fingerprint_choice(chosen, costs):
                raise Refused(CHANGED)
        events = [
            Event(
                kind=Event.Kind.INTENTIONAL,
                resource_id=streak.resource_id,
                starts_at=hours.start_of(streak.hours.start),
                ends_at=hours.start_of(streak.hours.stop),
                reason=_describe(streak, note),
            )
            for streak in chosen
        ]
        if (over := max(len(event.reason) for event in events) - MAX_REASON_LENGTH) > 0:
            raise Refused(f"Shorten this by {count_of(over, 'character')}.", field="note")
        save_records(actor, events, Way.PROGRAM, reason="Confirmed as a persistent deviation")
    return events


def waive_streaks(actor: Actor, month: Month, fingerprints: Collection[str], *, reason: str) -> int:
    """Each stays waived while its hours' deviations stay the same. Returns how many were still open."""
    actor.require(Right.EDIT)
    reason, hours = clean_reason(reason, if_blank="Say why it is waived."), actor.provider.hours(month)
    with provider_lock(actor.provider):
        found = read_streaks(actor.provider, month)
        chosen = [each for each in _choose(found, fingerprints) if each.fingerprint not in found.waivers]
        if not chosen:
            raise Refused("Nothing was saved: this has been waived already.")
        described = {each.fingerprint: f"Streak of {each.resource}, {hours.name_span(each.hours)}" for each in chosen}
        store_acceptances(actor, month, described, reason)
        summary = f"Waived {count_of(len(chosen), 'streak')} of {month.label}"
        log(actor, "streak.waive", summary, reason=reason, after={"streaks": list(described.values())})
    return len(chosen)


def _describe(streak: Proposed, note: str) -> str:
    return f"Persistent deviation, {streak.proposal.direction}: {'; '.join(streak.failures)}. {note}".strip()


def _choose(found: MonthStreaks, fingerprints: Collection[str]) -> list[Proposed]:
    if not (wanted := set(fingerprints)):
        raise Refused("Choose a streak.")
    chosen = [each for each in found.streaks if each.fingerprint in wanted]
    if len(chosen) < len(wanted):
        raise Refused(CHANGED)
    return chosen
