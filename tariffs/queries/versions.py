"""What a run should warn of in a tariff version."""

from customers.values.dates import show_day
from customers.values.months import Month
from tariffs.models import TariffVersion


def version_warnings(version: TariffVersion, month: Month | None = None) -> list[str]:
    """What a provider should know about using a version in a month, or in all its months. No amount changes."""
    definition, warnings = version.definition, []
    first_month, last_month = month or version.start_month, month or version.end_month
    if definition.status == "template" and not version.confirmed:
        warnings.append("It is a template that has not been confirmed against your filed tariff.")
    if definition.status == "draft":
        warnings.append("It is a draft, not a filed rate.")
    first, last = definition.in_force_from, definition.in_force_to
    if (first and first_month.first_date < first) or (last and (not last_month or last_month.last_date > last)):
        period = " ".join(f"{word} {show_day(day)}" for word, day in (("from", first), ("to", last)) if day)
        when = f"in {month.label}" if month else "outside those dates"
        warnings.append(f"Its text puts it in force {period}. Check that it applies {when}.")
    posted, notice_days = version.index_posted_date, definition.pricing.notice_days
    if posted and notice_days and (first_month.first_date - posted).days < notice_days:
        warnings.append(
            f"Its price index was posted on {show_day(posted)}, under the {notice_days} days' notice "
            f"that {definition.pricing.clause} requires."
        )
    return warnings
