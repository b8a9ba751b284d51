"""Percents that look like fractions: 1.1 typed for 110%, or 0.015 for 1.5%."""

from decimal import Decimal

LIKELY_RATE_FROM = Decimal(5)  # of a price
LIKELY_LIMIT_FROM = Decimal("0.5")  # of a schedule or load


def doubt_percent(percent: Decimal | None, likely_from: Decimal) -> str | None:
    if not percent or percent >= likely_from:
        return None
    meant = f"{(100 * percent).normalize():f}"
    return f"This is {percent.normalize():f}%, which is very low. For {meant}%, enter {meant}."
