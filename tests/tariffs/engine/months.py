"""Random short months, each told to the engine and to the oracle in their own terms."""

from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from tariffs.definitions import check_definition, shipped_definitions
from tariffs.engine.market import Market
from tariffs.engine.service import Service, Terms
from tests.tariffs.engine import oracle

HOURS = 8
MOST_KWH, MOST_PRICE = 50_000_000, 2_000_000_000
CUSTOMERS = ["a", "B", "B2", "Ä", "10", "9"]


@dataclass
class RandomMonth:
    markets: dict
    services: list
    resources: list  # the oracle's, in the order of `services`
    hours: list  # for each resource, its hours in service by position
    offset_waives: str
    opening_kwh: int


def mwh(kwh):
    return Fraction(int(kwh), 1000)


def random_month(random):
    codes = random.sample(sorted(shipped_definitions()), random.choice([2, 4, 8]))
    tariffs = {code: _tariff(random, code) for code in codes}
    customers = random.sample(CUSTOMERS, random.randint(1, len(CUSTOMERS)))
    drawn = [
        _resource(random, random.choice(customers), f"R{number}", *tariffs[random.choice(codes)])
        for number in range(random.choice([3, 12, 24]))
    ]
    markets = {code: market for code, (market, _) in tariffs.items()}
    waives = random.choice(["smaller", "generator", "load"])
    return RandomMonth(markets, *map(list, zip(*drawn, strict=True)), waives, _number(random, MOST_KWH))


def _number(random, most, usual=200_000):
    """Everyday and round values, which make ties and halves, mixed with the tiny, the huge and the bounds."""
    size = random.choice([0, most, random.randint(0, most), random.randint(0, 9), *[random.randint(0, usual)] * 3])
    if random.random() < 0.4:
        size -= size % (usual // 40)
    return size * random.choice([1, 1, -1])


def _flags(random, chance=0.25):
    return [random.random() < chance for _ in range(HOURS)]


def _prices(random, *shape):
    return np.array([_number(random, MOST_PRICE, 20_000_000) for _ in range(np.prod(shape))]).reshape(shape)


def _dollars(prices):
    return [_dollars(price) if price.ndim else Fraction(int(price), 10**5) for price in prices]


def _tariff(random, code):
    content = shipped_definitions()[code].model_dump()
    readings = {"mirror": code in ("pge-4", "pge-4r"), "averaged": code == oracle.DSW, "no_credit": code == oracle.ACS}
    if random.random() < 0.6 and code != "eim-9":
        readings = _change_readings(random, content)
    on_peak = [True, False, *_flags(random, 0.5)[2:]]
    index, cost, disposal = (_prices(random, HOURS) for _ in range(3))
    spill, constraint, days = _flags(random), _flags(random), np.cumsum([0, *_flags(random)[1:]])
    has_cost = _flags(random, 0.5 if content["cost_hours"] == "given" else 1)
    more = {"days": days, "has_cost": np.array(has_cost)}
    if code == "eim-9":
        more |= {"interval_prices": _prices(random, HOURS, 12), "instructed_prices": _prices(random, HOURS, 12)}
        readings |= {
            "five_minute": _dollars(more["interval_prices"]),
            "fifteen_minute": _dollars(more["instructed_prices"]),
        }
    elif random.random() < 0.5:
        more["long_index_price"] = _prices(random, HOURS)
        readings["long_index"] = _dollars(more["long_index_price"])
    market = Market(
        check_definition(content),
        np.array(on_peak),
        index,
        cost,
        abs(disposal),
        np.array(spill),
        np.array(constraint),
        **more,
    )
    costs = [each if given else None for each, given in zip(_dollars(cost), has_cost, strict=True)]
    dollars = _dollars(index), costs, _dollars(abs(disposal))
    return market, oracle.Tariff(code, on_peak, *dollars, spill, constraint, days.tolist(), **readings)


def _change_readings(random, content):
    whole, averaged, by_class, floored, beyond, some_costs, *_ = _flags(random, 0.5)
    content["banding"] = "whole" if whole else "portion"
    content["negative_prices"] = random.choice(["mirror", "signed", "no_credit"])
    content["cost_hours"] = "given" if some_costs else "all"
    content["price_basis"] = "month_average" if averaged else "hourly"
    content["negative_month_low"] = "zero" if floored else "signed"
    if content["intentional_short"]:
        content["intentional_short"]["high"] = "class" if by_class else "all_hours"
    if content["pool"] and not beyond:
        content["pool"]["intermittent_penalty_limit"] = None
    percents = {}
    for number, band in enumerate(content["bands"][1:], 2):
        for direction in ("short", "long"):
            if band[direction]["settle"] == "cash" and random.random() < 0.5:
                percent = Decimal(random.choice([0, 100_000, random.randint(0, 100_000)])) / 100
                band[direction] |= {"percent": percent, "off_peak_percent": None, "intermittent_percent": None}
                percents[number, direction == "short"] = Fraction(percent)
    floors = {}
    for number, band in enumerate(content["bands"], 1):
        if band["short"]["settle"] == "cash" and random.random() < 0.3:
            band["short"]["floor_price"] = Decimal(abs(_number(random, MOST_PRICE, 20_000_000))) / 10**5
            floors[number] = Fraction(band["short"]["floor_price"])
    return {
        "whole": whole,
        "mirror": content["negative_prices"] == "mirror",
        "no_credit": content["negative_prices"] == "no_credit",
        "floors": floors,
        "averaged": averaged,
        "intentional_high_by_class": by_class,
        "floor_month_low": floored,
        "penalty_beyond_five_percent": beyond,
        "percents": percents,
    }


def _meter(random, scheduled_kwh):
    """Often on schedule, or within a kWh of some band's limit."""
    limit = random.choice([2_000, 4_000, 10_000, *(abs(scheduled_kwh) * share // 1000 for share in (15, 50, 75, 250))])
    near_limit = random.choice([1, -1]) * (limit + random.randint(-1, 1))
    deviation = random.choice([0, near_limit, near_limit, _number(random, 2 * MOST_KWH, 40_000)])
    return max(-MOST_KWH, min(MOST_KWH, scheduled_kwh + deviation))


def _own_indexes(random, market, tariff):
    index = _prices(random, HOURS)
    market, tariff = (
        replace(market, index_price=index, long_index_price=None),
        replace(tariff, index=_dollars(index), long_index=None),
    )
    if tariff.code != "eim-9":
        return market, tariff
    prices = _prices(random, HOURS, 12)
    return replace(market, instructed_prices=prices), replace(tariff, fifteen_minute=_dollars(prices))


def _intervals(random, hours):
    """Its hours gain what the engine is given. The powers need not fit the energy, since only they are priced."""
    arrays = {}
    if random.random() < 0.7:
        arrays["market_kwh"] = np.array([_number(random, MOST_KWH) for _ in range(HOURS)])
    for name in ("actual", "market")[: len(arrays) + 1]:
        if random.random() < 0.7:
            arrays[f"{name}_kw"] = np.array([[_number(random, 12 * MOST_KWH) for _ in range(12)] for _ in range(HOURS)])
    for position, hour in hours.items():
        for name, values in arrays.items():
            value = mwh(values[position]) if name == "market_kwh" else list(map(mwh, values[position]))
            setattr(hour, name.removesuffix("_kwh").replace("_kw", "_mw"), value)
    return arrays


def _resource(random, customer, code, market, tariff):
    own_market, tariff = _own_indexes(random, market, tariff) if random.random() < 0.25 else (None, tariff)
    intermittent, wind, *terms = _flags(random, 0.4)[:5]
    terms = (intermittent and tariff.code not in oracle.LOADS, wind, *terms)
    ppm, floor_kw = abs(_number(random, 10**7)), abs(_number(random, MOST_KWH, 10_000))
    scheduled = [_number(random, MOST_KWH) for _ in range(HOURS)]
    arrays = {
        "scheduled_kwh": scheduled,
        "actual_kwh": [_meter(random, kwh) for kwh in scheduled],
        "return_kwh": [_number(random, MOST_KWH, 4_000) * flag for flag in _flags(random)],
        "directed_kwh": [_number(random, MOST_KWH, 20_000) * flag for flag in _flags(random, 0.4)],
        "wholly_directed": _flags(random, 0.1),
        "intentional": _flags(random),
        "testing": _flags(random),
    }
    in_service = _flags(random, 0.9)
    hours = {
        position: oracle.Hour(*map(mwh, values[:4]), *values[4:])
        for position, values in enumerate(zip(*arrays.values(), strict=True))
        if in_service[position]
    }
    service = Service(
        customer,
        code,
        tariff.code,
        in_service=np.array(in_service),
        terms=Terms(*terms),
        bandwidth_ppm=ppm,
        bandwidth_kw=floor_kw,
        own_market=own_market,
        **(_intervals(random, hours) if tariff.code == "eim-9" else {}),
        **{name: np.array(values) for name, values in arrays.items()},
    )
    return service, oracle.Resource(customer, tariff, *terms, (Fraction(ppm, 10**4), mwh(floor_kw))), hours
