"""A definition's readings and its other rules, as sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

from customers.values.zones import show_zone
from tariffs.engine.definition import Account, Definition
from tariffs.queries.wording.bands import band_rows, describe_limit, show_number

# By key and value. The editor offers the same sentences as its choices.
READINGS = {
    "banding": {
        "portion": "A deviation is split among the bands, like tax brackets.",
        "whole": "The whole deviation is priced in the highest band that it reaches.",
    },
    "negative_prices": {
        "signed": "Percents apply as written, so a negative price can reward a deviation. A run warns when it does.",
        "mirror": "Percents turn about 100 (110 becomes 90), so a penalty stays a penalty.",
        "no_credit": "Percents apply as written, but short energy is never a credit: at a negative price it is free.",
    },
    "price_basis": {
        "hourly": "Each hour is priced at its own index value.",
        "month_average": "Each hour is priced at the month's average for its class, on-peak or off-peak.",
    },
    "negative_month_low": {
        "zero": "A negative low counts as zero, unless the hour's own price is negative.",
        "signed": "A negative low is used as it is, so long energy can be charged for.",
    },
    "high": {
        "all_hours": "The high is taken over all hours.",
        "class": "The high is taken over the hours of the same class.",
    },
    "cost_hours": {
        "all": "Every hour needs an actual cost.",
        "given": "The actual cost counts only in the hours that have one.",
    },
}
BY_INTERVAL = (
    "Each hour is priced in twelve 5-minute intervals. The market schedule less the schedule is instructed, at the "
    "index for instructed energy. The rest of the deviation is uninstructed, at the price index."
)
BASES = {"schedule": "the schedule", "actual": "the metered value"}
NO_CREDIT = {
    "spill": ("Spill days", "on a spill day"),
    "intentional": ("Intentional and long", "when the deviation is intentional"),
    "constraint": ("Operating constraints", "during an operating constraint"),
}


@dataclass(frozen=True)
class Rule:
    title: str
    text: str
    clause: str = ""


def readings(definition: Definition) -> Iterator[Rule]:
    """Where the text is silent or can be read two ways: the choice that this definition makes."""
    if definition.by_interval:
        yield Rule("Negative prices", "Each interval's price applies as it is, whatever its sign.")
        return
    yield Rule("Banding", READINGS["banding"][definition.banding])
    yield Rule("Negative prices", READINGS["negative_prices"][definition.negative_prices])
    yield Rule("Price basis", READINGS["price_basis"][definition.price_basis])
    yield Rule("Peak calendar", f"On-peak hours are counted in {show_zone(definition.peak_timezone)}.")
    if lows := [period for period in ("month", "day") if f"{period}_low" in definition.price_sources]:
        yield Rule(f"Negative {' or '.join(lows)} low", READINGS["negative_month_low"][definition.negative_month_low])
    if definition.pricing.greater_of_cost:
        yield Rule("Actual cost", READINGS["cost_hours"][definition.cost_hours])
    if intentional := definition.intentional_short:
        yield Rule("Intentional rate", READINGS["high"][intentional.high])
    if definition.pool and (limit := definition.pool.intermittent_penalty_limit):
        text = f"Only the part of a deviation beyond {describe_limit(limit)} counts toward the penalty."
        yield Rule("Intermittent penalties", text, definition.pool.clause)
    if directives := definition.directives:
        outcome = f"are settled at {show_number(directives.percent)}% of the price"
        outcome = "go to the energy account" if directives.settle == "account" else outcome
        yield Rule("Directives", f"Directed deviations take no band, and {outcome}.", directives.clause)


def other_rules(definition: Definition) -> Iterator[Rule]:
    yield Rule("Price", _describe_pricing(definition), definition.pricing.clause)
    if definition.by_interval:
        yield Rule("Settling by interval", BY_INTERVAL, definition.by_interval.clause)
    if len(definition.bands) > 1:
        text = f"A limit's percent is of {BASES[definition.base]}. A deviation on a limit is inside it."
        yield Rule("Band limits", text)
    if any("testing" in band.exempt for band in definition.bands):
        yield Rule("Testing", f"Testing lasts {definition.testing_days} days, or until commercial operation.")
    if account := definition.account:
        yield Rule("Energy account", _describe_account(account), account.clause)
    for event, (title, when) in NO_CREDIT.items():
        if clause := getattr(definition.no_credit, event):
            yield Rule(title, f"Long energy earns no credit {when}.", clause)
    if rule := definition.intentional_short:
        rate = f"${show_number(rule.floor_price)}/MWh and {show_number(rule.percent)}% of the {rule.period}'s high"
        yield Rule("Intentional and short", f"The whole deviation is charged the greater of {rate}.", rule.clause)
    if tests := [f"{test.hours} hours beyond {describe_limit(test)}" for test in definition.persistent_tests]:
        text = f"A streak in one direction is proposed to staff as an intentional deviation: {'; or '.join(tests)}."
        yield Rule("Persistent deviation", text, definition.clause_for_event("intentional") or "")
    if definition.offset_clause:
        text = "When a customer's loads and generators deviate in opposite directions, one side's penalty is waived."
        yield Rule("Offset rule", text, definition.offset_clause)
    if definition.pool:
        text = "Each hour's penalties are credited to the customers that had none, by their metered energy."
        yield Rule("Penalty pool", text, definition.pool.clause)
    if dynamic := definition.dynamic_scheduling:
        text = "An intermittent generator serving load outside the area must be dynamically scheduled or metered"
        ending = ", or take this service from a third party." if dynamic.accepts_third_party else "."
        yield Rule("Dynamic scheduling", text + ending, dynamic.clause)
    if definition.pass_through_clause:
        yield Rule(
            "Pass-throughs",
            "Others' charges are passed on, as adjustments or by charge code.",
            definition.pass_through_clause,
        )


def differences(before: Definition, after: Definition) -> list[tuple[str, str, str]]:
    """Each rule that differs: its title, and its words before and after. A rule that one lacks is blank."""
    old, new = state_rules(before), state_rules(after)
    return [(title, old.get(title, ""), new.get(title, "")) for title in new | old if old.get(title) != new.get(title)]


def state_rules(definition: Definition) -> dict[str, str]:
    """Every rule in words, by its title."""
    statements = {}
    for row in band_rows(definition):
        statements[f"Band {row.number}"] = " ".join([f"{row.reach}.", *row.exceptions])
        for direction, text, rate in (("short", row.short, row.band.short), ("long", row.long, row.band.long)):
            clauses = "; ".join(filter(None, [rate.clause, rate.negative_price_clause]))
            statements[f"Band {row.number}, {direction}"] = f"{text} [{clauses}]"
    for rule in (*readings(definition), *other_rules(definition)):
        statements[rule.title] = f"{rule.text} [{rule.clause}]" if rule.clause else rule.text
    return statements


def _describe_pricing(definition: Definition) -> str:
    pricing = definition.pricing
    sentences = ["The greater of the index and your actual cost." if pricing.greater_of_cost else "The index's value."]
    if pricing.index_named:
        sentences.append(f"The text names {pricing.index_named}.")
    if pricing.notice_days:
        sentences.append(f"An index must be posted {pricing.notice_days} days before it is used.")
    return " ".join(sentences)


def _describe_account(account: Account) -> str:
    kept = "One for on-peak and one for off-peak hours" if account.by_class else "One for all hours"
    short, long = show_number(account.short_percent), show_number(account.long_percent)
    cashed_out = f"cashed out each month at {short}% (short) or {long}% (long) of the average price"
    sentences = [f"{kept}, {'carried forward' if account.close == 'carry' else cashed_out}."]
    if account.settlement_in_energy:
        sentences.append("It is only for agreements settled in energy, and takes each band's MWh times its percent.")
    if account.return_energy:
        sentences.append("Return energy may be scheduled.")
    if account.cash_by_agreement:
        sentences.append("An agreement may take in-band or directed deviations in cash instead.")
    return " ".join(sentences)
