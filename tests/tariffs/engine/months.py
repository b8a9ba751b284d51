"""Random short months, each told to the engine and to the oracle in their own terms."""

from dataclasses import dataclass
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
        _resource(random, random.choice(customers), f"R{number}", tariffs[random.choice(codes)][1])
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


def _tariff(random, code):
    content = shipped_definitions()[code].model_dump()
    readings = {"mirror": code in ("pge-4", "pge-4r"), "averaged": code == oracle.DSW}
    if random.random() < 0.6:
        readings = _change_readings(random, content)
    on_peak = [True, False, *_flags(random, 0.5)[2:]]
    index, cost, disposal = (np.array([_number(random, MOST_PRICE, 20_000_000) for _ in on_peak]) for _ in range(3))
    spill, constraint = _flags(random), _flags(random)
    market = Market(
        check_definition(content), np.array(on_peak), index, cost, abs(disposal), np.array(spill), np.array(constraint)
    )
    dollars = ([Fraction(int(price), 10**5) for price in prices] for prices in (index, cost, abs(disposal)))
    return market, oracle.Tariff(code, on_peak, *dollars, spill, constraint, **readings)


def _change_readings(random, content):
    whole, mirror, averaged, by_class, floored, beyond, *_ = _flags(random, 0.5)
    content["banding"] = "whole" if whole else "portion"
    content["negative_prices"] = "mirror" if mirror else "signed"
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
    return {
        "whole": whole,
        "mirror": mirror,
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


def _resource(random, customer, code, tariff):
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
        **{name: np.array(values) for name, values in arrays.items()},
    )
    return service, oracle.Resource(customer, tariff, *terms, (Fraction(ppm, 10**4), mwh(floor_kw))), hours
