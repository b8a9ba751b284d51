"""Use cases for agreements. Adding, changing and deleting one are `customers.actions.records`."""

from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Way
from customers.actions.records import save_records
from customers.errors import Refused, Remark
from customers.values.dates import show_day
from customers.values.months import DAY
from tariffs.models import Agreement
from tariffs.models.agreements import TERMS


def hand_over(
    actor: Actor, agreement: Agreement, successor: Agreement, *, reason: str = "", way: Way = Way.PROGRAM
) -> Agreement:
    """End an agreement the day before its successor starts: a sale, or a change of tariff or terms.

    The successor takes the resource and the last day of service from the agreement that it follows.
    """
    enter_successor(actor, agreement, successor, reason=reason, way=way)
    return successor


def enter_successor(actor: Actor, agreement: Agreement, successor: Agreement, *, reason: str, way: Way) -> list[Remark]:
    """Hand over, and give the warnings."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        ending = Agreement.objects.filter(pk=agreement.pk).first()
        if ending is None:
            raise Refused("This agreement has been deleted.")
        if successor.start_date <= ending.start_date:
            raise Refused(
                f"Choose a day after {show_day(ending.start_date)}, when this agreement began.", field="start_date"
            )
        if ending.end_date and successor.start_date > ending.end_date:
            raise Refused(
                f"This agreement already ends on {show_day(ending.end_date)}. "
                "Choose a day within it, or add a new agreement.",
                field="start_date",
            )
        if all(getattr(ending, name) == getattr(successor, name) for name in ("customer_id", "tariff_id", *TERMS)):
            raise Refused("Nothing would change. Choose another customer, another tariff or other terms.")
        successor.resource, successor.end_date = ending.resource, ending.end_date
        ending.end_date = successor.start_date - DAY
        verdicts = save_records(actor, [ending, successor], way, reason=reason)
    return list(dict.fromkeys(warning for verdict in verdicts for warning in verdict.warnings))
