"""A run's stored hours against their digests, its lines against those hours, and its totals against its lines."""

from collections import Counter
from typing import Any

import numpy as np
from django.db.models import QuerySet

from billing.audit.queries.batches import in_batches, one_by_one
from billing.audit.queries.verifying.figures import FIGURE_COLUMNS, LineSums, Place
from billing.audit.queries.verifying.survey import Survey, differences
from billing.settlement.models import Card, Draft, Line, PoolCredit, Run, ServiceResult
from billing.settlement.models.line_kinds import SUBTOTALS, TREATMENTS
from billing.settlement.queries.explaining.restating import unitemised_drafts
from billing.settlement.queries.lines import PERCENT_ITEMS, RETURN_ITEM
from customers.values.units import Ints, show_money
from tariffs.engine.rates import DIRECTIONS
from tariffs.engine.results import PORTIONS, Flag, SettledHours

CUSTOMERS_AT_ONCE = 50
PARTS = {kind: treatment.subtotal or kind for kind, treatment in TREATMENTS.items()}
TOTALS = (*SUBTOTALS, "total", "penalty")


def check_results(survey: Survey, run: Run) -> None:
    credited_cents = np.zeros(run.manifest.hour_count, dtype=np.int64)
    unitemised = set(unitemised_drafts().filter(run=run).values_list("customer", flat=True))
    cards = Card.objects.filter(chunk__run=run)
    rules = dict(cards.values_list("pk", "rules"))
    for drafts in in_batches(run.drafts.all(), CUSTOMERS_AT_ONCE, by="customer_id"):
        own = {"run": run, "customer__in": [draft.customer_id for draft in drafts]}
        expected = LineSums()
        for result in one_by_one(ServiceResult.objects.filter(**own), 250):
            with survey.reading(f"{run}: the hours of {survey.name(result.customer_id, result.resource_id)}"):
                hours = _add_service(survey, run, result, expected)
                if result.customer_id not in unitemised:
                    _add_movements(result, hours, rules[result.card_id], expected)
            survey.pulse()
        for credit in PoolCredit.objects.filter(**own):
            with survey.reading(f"{run}: the pool credit of {survey.name(credit.customer_id)}"):
                credited_cents += _add_credit(survey, run, credit, expected)
        for account in run.accounts.filter(**own).exclude(cashed_out_kwh=0):
            direction = "long" if account.cashed_out_kwh > 0 else "short"
            owner = account.customer_id, account.resource_id, account.tariff_id
            place = Place(*owner, "account", account.peak_class, direction)
            expected.add(place, account.amount_cents, account.cashed_out_kwh)
        for customer_id, code, cents in run.host_shares.filter(**own).values_list("customer", "code", "amount_cents"):
            expected.add(Place(customer_id, None, None, "host", code), cents)
        _check_lines(survey, run, drafts, Line.objects.filter(**own).order_by(), expected)
    _check_pool(survey, run, credited_cents)
    for card in one_by_one(cards, 100):
        with survey.reading(f"{run}: rate card {card.pk}"):
            len(card.hours)


def _add_service(survey: Survey, run: Run, result: ServiceResult, expected: LineSums) -> SettledHours:
    owner = result.customer_id, result.resource_id, result.tariff_id
    if result.hours.digest != result.digest:
        survey.fault(f"{run}: the hours of {survey.name(*owner[:2])} do not match their digest.")
    hours = SettledHours({name: result.hours[name] for name in result.hours if not name.endswith("limit_kwh")})
    if (hours.amount_cents.sum(), hours.penalty_cents.sum()) != (result.amount_cents, result.penalty_cents):
        survey.fault(f"{run}: the totals of {survey.name(*owner[:2])} are not the sums of its hours.")
    for portion in PORTIONS:
        if {f"{portion}_kwh", f"{portion}_cents"} & hours.arrays.keys():
            figures = np.stack([hours[f"{portion}_{suffix}"] for suffix in ("cents", "kwh", "penalty_cents")])
            for direction, chosen in zip(DIRECTIONS, hours.sides(portion), strict=True):
                expected.add(Place(*owner, "energy", portion, direction), *(figures @ chosen).tolist())
    waived_cents = int(hours["waived_cents"].sum())
    expected.add(Place(*owner, "waiver"), -waived_cents, 0, -waived_cents)
    return hours


def _add_movements(result: ServiceResult, hours: SettledHours, rules: dict[str, Any], expected: LineSums) -> None:
    """What moves an account besides the portions themselves."""
    owner = result.customer_id, result.resource_id, result.tariff_id
    if (returned := hours.arrays.get("return_kwh")) is not None:
        for direction, chosen in (("short", returned < 0), ("long", returned > 0)):
            expected.add(Place(*owner, "energy", RETURN_ITEM, direction), 0, int(returned @ chosen))
    for item, portion in PERCENT_ITEMS.items():
        if portion in rules and rules[portion]["long"]["settle"] == "energy":
            kwh, banked = hours[f"{portion}_kwh"], hours[f"{portion}_banked_kwh"]
            for direction, chosen in (("short", kwh < 0), ("long", (kwh > 0) & ~hours.flagged(Flag.NO_CREDIT))):
                expected.add(Place(*owner, "energy", item, direction), 0, int((banked - kwh) @ chosen))


def _add_credit(survey: Survey, run: Run, credit: PoolCredit, expected: LineSums) -> Ints:
    cents = credit.hours["credit_cents"]
    if credit.hours.digest != credit.digest or cents.sum() != credit.credit_cents:
        survey.fault(f"{run}: the pool credit of {survey.name(credit.customer_id)} does not match its digest or hours.")
    expected.add(Place(credit.customer_id, None, None, "pool"), int(cents.sum()))
    return cents


def _check_lines(survey: Survey, run: Run, drafts: list[Draft], lines: QuerySet[Line], expected: LineSums) -> None:
    found = LineSums()
    summed: Counter[tuple[int, str]] = Counter()
    for *columns, cents, kwh, penalty_cents in lines.values_list(*Place._fields[:-1], *FIGURE_COLUMNS):
        place = Place(*columns)
        if place.kind != Line.Kind.ADJUSTMENT:
            found.add(place, cents, kwh, penalty_cents)
        summed[place.customer_id, PARTS.get(place.kind, place.kind)] += cents
        summed[place.customer_id, "total"] += cents
        summed[place.customer_id, "penalty"] += penalty_cents
    for difference in found.compare(expected, survey, source="the stored hours"):
        survey.fault(f"{run}: {difference}")
    totals = {(draft.customer_id, part): getattr(draft, f"{part}_cents") for draft in drafts for part in TOTALS}
    for (customer_id, part), cents, wanted in differences(totals, summed):
        survey.fault(
            f"{run}: the {part} figure of {survey.name(customer_id)} is {show_money(cents)}, "
            f"but its lines add up to {show_money(wanted)}."
        )


def _check_pool(survey: Survey, run: Run, credited_cents: Ints) -> None:
    pool = run.pool
    penalties, undistributed = pool.hours["pool_cents"], pool.hours["undistributed_cents"]
    if len(unbalanced := np.flatnonzero(penalties + credited_cents - undistributed)):
        survey.fault(f"{run}: the pool's credits do not equal its penalties, first in {run.hours.name(unbalanced[0])}.")
    sums = penalties.sum(), credited_cents.sum(), undistributed.sum()
    if sums != (pool.penalty_cents, pool.credit_cents, pool.undistributed_cents):
        survey.fault(f"{run}: the pool's totals are not the sums of its hours.")
