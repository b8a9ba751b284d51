"""Names every cause that stops a month, before anything is written, and all that a run should warn of."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from billing.settlement.manifest import FrozenFeed, FrozenResource, FrozenService
from billing.settlement.models import IssuedRun, Run
from billing.settlement.models.event_kinds import EVENT_KINDS
from billing.settlement.queries.deviations.measuring import measure
from billing.settlement.queries.early_readings import find_early_readings
from billing.settlement.queries.freezing import Frozen
from billing.settlement.queries.inputs import Inputs, price_series, sum_quantities
from billing.settlement.queries.problems import Problem, ProblemKind
from customers.models import Feed, Series
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly, read_versions
from customers.values.months import Month, MonthHours, stretches
from customers.values.units import MAX_KWH, MAX_PRICE, Bools, show_money, show_mwh
from tariffs.engine.intervals import MAX_INTERVAL_KW
from tariffs.engine.results import BANDS, Flag
from tariffs.models import TariffVersion
from tariffs.queries.versions import version_warnings

UNPACK_BATCH = 500


def find_problems(frozen: Frozen) -> list[Problem]:
    problems = [*frozen.problems, *_check_prices(frozen), *_check_adjustments(frozen)]
    suspects = [
        resource
        for customer in frozen.customers
        for resource in customer.resources
        if resource.hourly_services and not _plainly_sound(frozen, resource)
    ]
    for start in range(0, len(suspects), UNPACK_BATCH):
        batch = suspects[start : start + UNPACK_BATCH]
        inputs = Inputs(frozen.manifest, batch)
        problems += [problem for resource in batch for problem in _check_resource(inputs, resource)]
    month = Month(frozen.manifest.month)
    # An issued month may be resettled to nothing, which refunds all of it.
    if not frozen.customers and not IssuedRun.objects.filter(month=month).exists():
        problems.append(Problem(kind="no_agreements", subject=month.label, message="no agreement is in service."))
    return problems


def find_warnings(frozen: Frozen) -> list[Problem]:
    month, tariffs = Month(frozen.manifest.month), frozen.manifest.tariffs
    warnings = [
        Problem(kind="tariff", subject=version.tariff.code, message=message, tariff_id=version.tariff_id)
        for version in TariffVersion.objects.filter(pk__in=[tariff.version_id for tariff in tariffs.values()])
        for message in version_warnings(version, month)
    ]
    for customer in frozen.customers:
        for resource in customer.resources:
            warnings += _warn_of_resource(frozen, resource)
    for feed, early in find_early_readings(frozen):
        what = "values were stored ahead of their hours, so they are not readings,"
        warnings += in_hours("early_reading", feed.name, what, early, frozen.manifest.hours, series_id=feed.series_id)
    warnings += _warn_of_idle_markets(frozen)
    carried = any(
        tariff.definition.account and tariff.definition.account.close == "carry" for tariff in tariffs.values()
    )
    earlier = Run.settled().filter(month__lt=month).first()
    if carried and earlier and not IssuedRun.objects.filter(month__gte=earlier.month).exists():
        message = "it is not issued, so carried accounts open without its movement."
        warnings.append(Problem(kind="opening", subject=earlier.month.label, message=message))
    return warnings


def in_hours(
    kind: ProblemKind, subject: str, what: str, mask: Bools, hours: MonthHours, most: int | None = None, **ids: Any
) -> list[Problem]:
    """One problem that lists the mask's stretches, or none if it is empty. Past `most`, it counts the hours."""
    spans = list(stretches(mask))
    if not spans:
        return []
    listed = "; ".join(map(hours.name_span, spans[:most]))
    message = (
        f"{what} in {int(mask.sum()):,} hours: {listed}; and more."
        if most and len(spans) > most
        else f"{what} in {listed}."
    )
    return [Problem(kind=kind, subject=subject, message=message, hours=[(s.start, s.stop) for s in spans], **ids)]


def _check_prices(frozen: Frozen) -> Iterator[Problem]:
    tariffs, hours = frozen.manifest.tariffs.values(), frozen.manifest.hours
    services = [service for each in frozen.customers for resource in each.resources for service in resource.services]
    needed = [series for tariff in tariffs for series in (tariff.price, tariff.long_price, tariff.instructed_price)]
    needed += [tariff.cost for tariff in tariffs if tariff.definition.cost_hours == "all"]
    required = {
        series.series_id: series for series in (*needed, *(one for each in services for one in each.indexes)) if series
    }
    named = {series.series_id: series for tariff in tariffs for series in price_series(tariff)}
    disposal = {tariff.disposal.series_id for tariff in tariffs if tariff.disposal}
    for series_id, series in (required | named).items():
        facts = frozen.facts.get(series_id)
        lowest = 0 if series_id in disposal else -MAX_PRICE
        if facts and not facts.missing_hours and lowest <= (facts.lowest or 0) <= (facts.highest or 0) <= MAX_PRICE:
            continue
        stored = read_versions([series.version_id]) if series.version_id else {}
        hourly = stored.get(series.version_id or 0, Hourly.missing(hours.count))[: frozen.manifest.hour_count]
        faults: list[tuple[ProblemKind, str, Bools]] = [
            ("missing_price", "no price", ~hourly.known & (series_id in required)),
            ("out_of_bounds", "a price past ±$20,000/MWh", np.abs(hourly.value) > MAX_PRICE),
            ("out_of_bounds", "a negative disposal cost", (hourly.value < 0) & (series_id in disposal)),
        ]
        for kind, what, mask in faults:
            yield from in_hours(kind, series.name, what, mask, hours, series_id=series_id)


def _check_adjustments(frozen: Frozen) -> Iterator[Problem]:
    shared = [adjustment for adjustment in frozen.manifest.adjustments if adjustment.customer is None]
    causes = {code: _why_unshareable(frozen, code) for code in {str(adjustment.tariff) for adjustment in shared}}
    for adjustment in shared:
        if cause := causes[str(adjustment.tariff)]:
            message = f"{show_money(adjustment.amount_cents)} cannot be shared, as {cause}. Name a customer."
            yield Problem(
                kind="adjustment", subject=str(adjustment.tariff), message=message, adjustment_id=adjustment.id
            )


def _why_unshareable(frozen: Frozen, code: str) -> str | None:
    if (tariff := frozen.manifest.tariffs.get(code)) is None:
        return "nobody is on this tariff"
    cause, served, known = "nobody on this tariff has energy beyond band 1", 0, 0
    for each in measure(frozen, lambda service: service.tariff == code) if len(tariff.definition.bands) > 1 else ():
        if any(each.hours[f"{band}_kwh"].any() for band in BANDS[1:]):
            return None
        served += each.service.stop - each.service.start
        known += int(each.hours.flagged(Flag.IN_SERVICE).sum())
    if known == served:
        return cause
    return f"{cause} in the hours that have data" if known else None


def _plainly_sound(frozen: Frozen, resource: FrozenResource) -> bool:
    """True if the versions' rows alone show no gap and nothing past the bounds."""

    def sound(feeds: list[FrozenFeed]) -> bool:
        reach = 0
        for feed in feeds:
            facts = frozen.facts.get(feed.series_id)
            if facts is None or facts.missing_hours:
                return False
            reach += abs(feed.multiplier_ppm) * (
                max(abs(facts.lowest or 0), abs(facts.highest or 0)) + bool(feed.rest_digest)
            )
        # An interval is within its bound when it is stored, but a sum of them need not be.
        if any(feed.intervals_digest for feed in feeds) and sum(abs(f.multiplier_ppm) for f in feeds) > UNIT_MULTIPLIER:
            return False
        whole = any(feed.start == 0 and feed.stop >= frozen.manifest.hour_count for feed in feeds)
        return whole and reach <= MAX_KWH * UNIT_MULTIPLIER

    events_kwh = sum(abs(event.hourly_kwh or 0) for event in resource.events)
    sides = [resource.tags, resource.meters]
    sides += [resource.market_feeds] * any(service.market_schedule for service in resource.services)
    return not resource.return_tags and all(map(sound, sides)) and events_kwh <= MAX_KWH


def _check_resource(inputs: Inputs, resource: FrozenResource) -> Iterator[Problem]:
    hours, tariffs = inputs.manifest.hours, inputs.manifest.tariffs

    def hours_of(services: list[FrozenService]) -> Bools:
        spans = [range(0), *(range(service.start, service.stop) for service in services)]
        return np.any([hours.mask(span) for span in spans], axis=0)[: inputs.count]

    def report(kind: ProblemKind, what: str, mask: Bools, **where: Any) -> list[Problem]:
        return in_hours(kind, resource.code, what, mask & served, hours, resource_id=resource.id, **where)

    services = resource.hourly_services
    served, dispatched = hours_of(services), hours_of([each for each in services if each.market_schedule])
    by_interval = hours_of(
        [each for each in services if each.tariff in tariffs and tariffs[each.tariff].definition.by_interval]
    )
    sides: list[tuple[ProblemKind, str, list[FrozenFeed], Bools]] = [
        ("missing_schedule", "schedule", resource.tags, served),
        ("missing_meter", "meter value", resource.meters, served),
        ("missing_market", "market schedule", resource.market_feeds, dispatched),
    ]
    for kind, noun, feeds, needed in sides:
        summed = inputs.schedule(resource) if kind == "missing_schedule" else inputs.summed(feeds, are_tags=False)
        unexplained = summed.missing & needed
        for feed in feeds:
            gaps = ~inputs.hourly(feed).known & hours.mask(range(feed.start, feed.stop))[: inputs.count] & needed
            unexplained &= ~gaps
            origin = "" if feed.name == resource.code else f" from {feed.name}"
            what = "no tag file covers all its points" if feed.from_tags else f"no {noun}{origin}"
            yield from report(kind, what, gaps, series_id=feed.series_id, needs_tags=feed.from_tags)
        yield from report(kind, f"no {noun}, as nothing is set up to give one,", unexplained)
        past = (np.abs(summed.kwh) > MAX_KWH) & needed
        yield from report("out_of_bounds", f"a {noun} past ±50,000 MWh", past)
        if kind != "missing_schedule" and by_interval.any() and (kw := inputs.intervals(feeds)) is not None:
            spikes = (np.abs(kw) > MAX_INTERVAL_KW).any(axis=1) & by_interval & needed & ~past
            yield from report("out_of_bounds", f"a {noun} with an interval past the limit for a whole hour", spikes)
    for each in EVENT_KINDS.values():
        is_return = each.value == "return_energy"
        kwh = inputs.returned(resource) if is_return else sum_quantities(resource.events, each.value, inputs.count)
        if each.directions and kwh is not None:
            yield from report("out_of_bounds", f"{each.plural} past ±50,000 MWh", np.abs(kwh) > MAX_KWH)


def _warn_of_resource(frozen: Frozen, resource: FrozenResource) -> Iterator[Problem]:
    kept_classes: set[str] = set()
    unscheduled_clauses = set()
    for service in resource.hourly_services:
        definition = frozen.manifest.tariffs[service.tariff].definition
        if account := definition.account_for(settle_in_energy=service.settle_in_energy):
            kept_classes |= {"on_peak", "off_peak"} if account.by_class else {"all"}
        if (rule := definition.dynamic_scheduling) and service.intermittent and service.serves_load_outside:
            arranged = service.dynamically_scheduled or (rule.accepts_third_party and service.third_party_service)
            unscheduled_clauses |= set() if arranged else {rule.clause}
    for clause in sorted(unscheduled_clauses):
        message = f"it is intermittent and serves load outside the area, but is not dynamically scheduled ({clause})."
        yield Problem(kind="dynamic_scheduling", subject=resource.code, message=message, resource_id=resource.id)
    for peak_class in sorted(resource.openings_kwh.keys() - kept_classes):
        message = (
            f"its balance of {show_mwh(resource.openings_kwh[peak_class])} MWh ({peak_class.replace('_', '-')}) "
            "is left as it is, because its tariff keeps no such account."
        )
        yield Problem(kind="opening", subject=resource.code, message=message, resource_id=resource.id)


def _warn_of_idle_markets(frozen: Frozen) -> Iterator[Problem]:
    """Market schedules that are stored for hours whose agreement says that it has none."""
    tariffs, hours = frozen.manifest.tariffs, frozen.manifest.hours
    idle: dict[int, Bools] = defaultdict(lambda: hours.mask(range(0)))
    for resource in (resource for customer in frozen.customers for resource in customer.resources):
        for service in resource.hourly_services:
            if tariffs[service.tariff].definition.by_interval and not service.market_schedule:
                idle[resource.id][service.start : service.stop] = True
    feeds = Feed.objects.filter(series__kind=Series.Kind.MARKET).select_related("resource") if idle else ()
    for feed in feeds:
        if feed.resource_id in idle and (facts := frozen.facts.get(feed.series_id)):
            given = read_versions([facts.id])[facts.id].known & hours.mask(
                hours.of_dates(feed.start_date, feed.end_date)
            )
            what = "its agreement has no market schedule, so the one that is stored is not used"
            yield from in_hours("idle_market", feed.resource.code, what, given & idle[feed.resource_id], hours)
