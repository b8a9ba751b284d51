"""What a run should warn of in a tariff version, and what saving one has done."""

from customers.models.dates import share_a_day
from customers.values.dates import show_day
from customers.values.months import Month
from customers.values.wording import list_names
from tariffs.models import TariffVersion
from tariffs.queries.timeline import Period, list_periods, say_months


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


def saving_warnings(version: TariffVersion) -> list[str]:
    """What a tariff's newest version does to those that start no earlier, and the agreements that it cannot settle."""
    versions = list(version.tariff.versions.all())
    before, after = list_periods([each for each in versions if each != version]), list_periods(versions)
    warnings = []
    for other in versions:
        was, now = say_months(before, other), say_months(after, other)
        if not was or not version.covers(other.start_month):
            continue
        if not now:
            warnings.append(f"Version {other.number}, which applied {was}, is replaced and no longer applies.")
        elif now != was:
            warnings.append(f"Version {other.number} applied {was}, and now applies only {now}.")
        else:
            warnings.append(f"Version {other.number} still applies {now}, without the changes that you have just made.")
    return [*warnings, *_warn_of_agreements(version, [period for period in after if period.version == version])]


def _warn_of_agreements(version: TariffVersion, periods: list[Period]) -> list[str]:
    unfit: dict[str, list[str]] = {}
    for agreement in version.tariff.agreements.select_related("resource"):
        if any(share_a_day(agreement, period) for period in periods):
            for fault in agreement.faults_under(version.definition).values():
                unfit.setdefault(fault, []).append(agreement.resource.code)
    return [f"{fault} Change the agreements of {list_names(codes)} before settling." for fault, codes in unfit.items()]
