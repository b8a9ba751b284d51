"""Cells for values that may be absent. A blank is never a zero."""

from decimal import Decimal

from customers.models import User
from customers.values.units import to_dollars, to_mwh


def dollars(cents: int | None) -> Decimal | None:
    return None if cents is None else to_dollars(cents)


def mwh(kwh: int | None) -> Decimal | None:
    return None if kwh is None else to_mwh(kwh)


def email(user: User | None) -> str:
    return user.email if user else ""


def name(record: object) -> str:
    return "" if record is None else str(record)
