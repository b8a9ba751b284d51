"""Other ways in which a month could have been settled: the tariff's readings, its exemptions, and slips of an hour."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from billing.folders.queries.statements.basis import market_of
from customers.values.months import MonthHours
from customers.values.units import Ints
from tariffs.engine.definition import HUNDRED, Band, Definition, Rate
from tariffs.engine.market import Market
from tariffs.engine.peak import PACIFIC, on_peak_hours
from tariffs.engine.service import Service

# Each returns None where it would change nothing.
Change = Callable[[Service], Service | None]
Reading = Callable[[Definition], dict[str, Any]]

PRICES = ("index_price", "long_index_price", "cost", "interval_prices", "instructed_prices")
SLIPS = {1: "late", -1: "early"}


@dataclass(frozen=True, eq=False)
class Variation:
    """`words` follow "if". It changes a service, its settled amounts, or the reading of the offset rule."""

    words: str
    change: Change = lambda service: service
    afterwards: Callable[[Ints], Ints] | None = None
    offset_waives: str = ""


def list_variations(hours: MonthHours) -> list[Variation]:
    """Where two fit a statement equally well, the earlier is named."""
    return [*_readings(hours), *_exemptions(), *_events(), *_slips()]


def _readings(hours: MonthHours) -> Iterator[Variation]:
    plain = {
        "the whole deviation takes the highest band": {"banding": "whole"},
        "each portion of a deviation takes its own band": {"banding": "portion"},
        "a band's percent applies to a negative price as it stands": {"negative_prices": "signed"},
        "a band's percent is mirrored about 100% at a negative price": {"negative_prices": "mirror"},
        "short energy earns no credit at a negative price": {"negative_prices": "no_credit"},
        "each hour takes its own price, not the month's average": {"price_basis": "hourly"},
        "each hour takes the month's average price for its class": {"price_basis": "month_average"},
        "a negative low price is applied as it stands": {"negative_month_low": "signed"},
        "a negative low price counts as zero": {"negative_month_low": "zero"},
        "the bands are a percent of the meter value, not of the schedule": {"base": "actual"},
        "the bands are a percent of the schedule, not of the meter value": {"base": "schedule"},
    }
    for words, keys in plain.items():
        yield _read(words, partial(lambda keys, _: keys, keys))
    yield _read("the highest band's adder is on top of the band below", _stack_adders)
    yield _read("band 1 is priced in its hour, not put in an account", _price_accounts)
    for high, words in (("class", "its own class"), ("all_hours", "all hours")):
        yield _read(f"an intentional deviation takes the high of {words}", partial(_read_high, high))
    for zone in dict.fromkeys([hours.timezone, PACIFIC]):
        yield Variation(f"on-peak hours follow the clock of {zone}", _in_market(partial(_move_peak, hours, zone)))
    yield Variation("the index is the price even where the actual cost is greater", _in_market(_ignore_cost))
    yield Variation("long energy takes the same index as short", _in_market(partial(_without, ("long_index_price",))))
    for side, words in (("smaller", "smaller side's"), ("generator", "generators'"), ("load", "loads'")):
        yield Variation(f"the offset rule waives the {words} penalties", offset_waives=side)
    yield _read("no penalty is waived under the offset rule", lambda _: {"offset_clause": None})


def _exemptions() -> Iterator[Variation]:
    yield _read("no exemption from a band is applied", _drop_exemptions)
    for trait in ("intermittent", "wind"):
        yield Variation(f"the resource does not count as {trait}", partial(_set_trait, trait, False))
        yield Variation(f"the resource counts as {trait}", partial(_set_trait, trait, True))
    yield Variation("the resource does not count as in testing", partial(_without, ("testing",)))
    yield Variation("the resource counts as in testing all month", _put_in_testing)


def _events() -> Iterator[Variation]:
    yield Variation("directives are left out", partial(_without, ("directed_kwh", "wholly_directed")))
    yield Variation("no deviation counts as intentional", partial(_without, ("intentional",)))
    yield Variation("return energy is left out", partial(_without, ("return_kwh",)))
    yield Variation("spill days and constraints are left out", _in_market(partial(_without, ("spill", "constraint"))))


def _slips() -> Iterator[Variation]:
    for lag, word in SLIPS.items():
        schedules, meters = partial(_slip, ("scheduled_kwh",), lag), partial(_slip, ("actual_kwh", "actual_kw"), lag)
        prices = _in_market(partial(_slip, PRICES, lag))
        yield Variation(f"every amount is stamped one hour {word}", afterwards=partial(_shift, lag))
        yield Variation(f"its schedules are one hour {word}", schedules)
        yield Variation(f"its meter values are one hour {word}", meters)
        yield Variation(f"its prices are one hour {word}", prices)
        energy = partial(_slip, ("scheduled_kwh", "actual_kwh", "actual_kw", "market_kwh", "market_kw"), lag)
        yield Variation(f"its schedules and meter values are one hour {word}", energy)
    yield Variation("charges and credits have each other's sign", afterwards=np.negative)


def _in_market(change: Callable[[Market], Market | None]) -> Change:
    # Resources that shared a market still do, and so are settled together.
    remembered = lru_cache(maxsize=16)(change)

    def in_service(service: Service) -> Service | None:
        market = remembered(market_of(service))
        return replace(service, own_market=market) if market else None

    return in_service


def _read(words: str, reading: Reading) -> Variation:
    def change(market: Market) -> Market | None:
        definition = market.definition
        keys = {key: value for key, value in reading(definition).items() if getattr(definition, key) != value}
        if definition.by_interval or not keys:
            return None
        return replace(market, definition=definition.model_copy(update=keys))

    return Variation(words, _in_market(change))


def _with_rates(band: Band, change: Callable[[str, Rate], dict[str, Any]]) -> Band:
    rates = {"short": band.short, "long": band.long}
    return band.model_copy(update={way: rate.model_copy(update=change(way, rate)) for way, rate in rates.items()})


def _stack_adders(definition: Definition) -> dict[str, Any]:
    if len(definition.bands) < 3:
        return {}
    *others, below, top = definition.bands

    def stack(way: str, rate: Rate) -> dict[str, Any]:
        return {"percent": min(max(rate.percent + getattr(below, way).percent - HUNDRED, 0), 10 * HUNDRED)}

    return {"bands": (*others, below, _with_rates(top, stack))}


def _price_accounts(definition: Definition) -> dict[str, Any]:
    first = _with_rates(definition.bands[0], lambda _, rate: {"settle": "cash"} if rate.settle == "account" else {})
    return {"bands": (first, *definition.bands[1:])}


def _read_high(high: str, definition: Definition) -> dict[str, Any]:
    rule = definition.intentional_short
    return {"intentional_short": rule and rule.model_copy(update={"high": high})}


def _drop_exemptions(definition: Definition) -> dict[str, Any]:
    return {"bands": tuple(band.model_copy(update={"exempt": ()}) for band in definition.bands)}


def _move_peak(hours: MonthHours, zone: str, market: Market) -> Market | None:
    on_peak = on_peak_hours(hours, zone)[: len(market.on_peak)]
    return None if np.array_equal(on_peak, market.on_peak) else replace(market, on_peak=on_peak)


def _ignore_cost(market: Market) -> Market | None:
    return None if market.cost is None else replace(market, cost=market.index_price)


def _set_trait(trait: str, value: bool, service: Service) -> Service | None:
    if market_of(service).definition.applies_to == "load" or getattr(service.terms, trait) == value:
        return None
    return replace(service, terms=replace(service.terms, **{trait: value}))


def _put_in_testing(service: Service) -> Service | None:
    is_exempt = any("testing" in band.exempt for band in market_of(service).definition.bands)
    return replace(service, testing=np.ones(len(service.actual_kwh), np.bool_)) if is_exempt else None


def _without(names: tuple[str, ...], subject: Any) -> Any:
    return (
        replace(subject, **dict.fromkeys(names)) if any(getattr(subject, name) is not None for name in names) else None
    )


def _slip(names: tuple[str, ...], lag: int, subject: Any) -> Any:
    given = {name: values for name in names if (values := getattr(subject, name)) is not None}
    return replace(subject, **{name: _shift(lag, values) for name, values in given.items()})


def _shift(lag: int, values: Ints) -> Ints:
    """The hour at the month's edge would come from another month, and keeps its own value."""
    shifted = np.roll(values, lag, axis=0)
    edge = 0 if lag > 0 else -1
    shifted[edge] = values[edge]
    return shifted
