"""What a what-if covers, and the run that it is compared with."""

from datetime import date

from django.db.models import Q

from billing.settlement.models import Run
from billing.settlement.queries.changes.comparing import changes_since
from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import Frozen, WhatIf, freeze
from customers.errors import Refused
from customers.models import Provider
from customers.models.dates import overlaps
from customers.values.months import DAY, Month
from customers.values.wording import list_names
from tariffs.engine import ENGINE_VERSION
from tariffs.models import Agreement, TariffVersion

GAPS = ("missing_schedule", "missing_meter", "missing_price", "missing_market")


def check_what_if(month: Month, what_if: WhatIf) -> None:
    """Refuse a tariff that cannot stand in for the other, or that lacks its terms."""
    definitions = {version.tariff.code: version.definition for version in TariffVersion.in_force(month).values()}
    in_service = Agreement.objects.filter(overlaps(month.first_date, month.last_date), pass_through_only=False)
    for code, other in what_if.tariffs.items():
        old, new = definitions.get(code), definitions.get(other)
        if old and new and old.applies_to != new.applies_to:
            raise Refused(f"{other} is for {new.applies_to}s, and {code} for {old.applies_to}s.", field="instead")
        if new and new.uses_bandwidth and code not in what_if.bandwidths:
            lacking = in_service.filter(tariff__code=code, bandwidth_ppm=None, bandwidth_kw=None)
            if codes := sorted(set(lacking.values_list("resource__code", flat=True))):
                message = f"{other} needs a bandwidth, and none is agreed for {list_names(codes, 3)}."
                raise Refused(f"{message} Give a percent, MW or both.", field="bandwidth_ppm")
    changed = [code for code, readings in what_if.readings.items() if readings] + list(what_if.long_prices)
    under = [definitions.get(what_if.tariffs.get(code, code)) for code in changed]
    if under and all(definition and definition.by_interval for definition in under):
        raise Refused("A tariff that settles by interval has no readings, and no index for long energy.")
    for code in what_if.bandwidths:
        settled_under = what_if.tariffs.get(code, code)
        if settled_under in definitions and not definitions[settled_under].uses_bandwidth:
            raise Refused(f"{settled_under} takes no bandwidth. Leave it blank.", field="bandwidth_ppm")


def last_complete_day(provider: Provider, month: Month, what_if: WhatIf, today: date) -> date | None:
    """Yesterday, or the last day whose data has all arrived. None for a month that is over."""
    if today > month.last_date:
        return None
    if today <= month.first_date:
        raise Refused(f"No day of {month.label} is complete yet.")
    frozen = freeze(provider, month, through_date=today - DAY, what_if=what_if)
    count = frozen.manifest.hour_count
    # A gap with values after it is a fault, which the run names. Only a trailing one is data still to come.
    gaps = [problem.hours[-1] for problem in find_problems(frozen) if problem.kind in GAPS]
    first_awaited = min((start for start, stop in gaps if stop == count), default=count)
    day = frozen.manifest.hours.local(first_awaited).date() - DAY
    return day if day >= month.first_date else today - DAY


def find_baseline(month: Month, through_date: date | None, present: Frozen) -> Run | None:
    """The newest run that changed nothing, if it settled these same inputs with this engine."""
    plain = Run.objects.filter(~Q(kind=Run.Kind.WHAT_IF) | Q(is_baseline=True), month=month, through_date=through_date)
    run = plain.filter(engine_version=ENGINE_VERSION).exclude(state=Run.State.FAILED).first()
    return run if run and not any(changes_since(run, present)) else None
