"""Believable hourly energy and prices, in integers. A seed always gives the same month."""

import zlib
from dataclasses import dataclass

import numpy as np

from customers.values.months import MonthHours
from customers.values.units import Ints
from tariffs.engine.peak import on_peak_hours

# Thousandths of capacity, by hour of the day.
TOWN = [
    560,
    530,
    520,
    520,
    550,
    630,
    750,
    830,
    820,
    790,
    770,
    750,
    740,
    730,
    730,
    760,
    820,
    890,
    900,
    870,
    820,
    750,
    670,
    600,
]
SHIFTS = [620] * 6 + [760] + [860] * 15 + [740, 640]
SUN = [0] * 6 + [30, 190, 450, 670, 800, 860, 870, 830, 720, 520, 260, 50] + [0] * 6
DISPATCH = [450] * 6 + [700] + [850] * 9 + [920] * 5 + [800, 600, 500]
PRICE = [
    740,
    700,
    690,
    700,
    760,
    900,
    1180,
    1250,
    1020,
    860,
    780,
    740,
    720,
    730,
    800,
    980,
    1280,
    1560,
    1600,
    1400,
    1200,
    1050,
    900,
    800,
]
CENT = 1_000  # of a price


@dataclass(frozen=True)
class Shape:
    technology: str  # blank for a load
    day: list[int]
    weather: int  # how far the level wanders, in thousandths
    miss: int  # how far the meter usually strays from the schedule, in thousandths
    upsets: int  # a month's trips and surprises


SHAPES = {
    "town": Shape("", TOWN, weather=60, miss=30, upsets=1),
    "industry": Shape("", SHIFTS, weather=30, miss=35, upsets=4),
    "flat": Shape("", [820] * 24, weather=10, miss=10, upsets=0),
    "thermal": Shape("thermal", DISPATCH, weather=20, miss=12, upsets=3),
    "hydro": Shape("hydro", DISPATCH, weather=70, miss=20, upsets=1),
    "wind": Shape("wind", [380] * 24, weather=620, miss=110, upsets=2),
    "solar": Shape("solar", SUN, weather=110, miss=70, upsets=2),
}


def make_energy(code: str, shape: Shape, capacity_mw: int, hours: MonthHours) -> tuple[Ints, Ints]:
    """A schedule in whole MWh, and what was metered, both in kWh."""
    random = _seeded(code, hours)
    level = _by_hour(shape.day, hours) * (1000 + _wander(random, hours.count, shape.weather, memory=24)) // 1000
    scheduled_kwh = np.clip(level, 0, 950) * capacity_mw // 1000 * 1000
    miss = _wander(random, hours.count, shape.miss, memory=3)
    for start in random.integers(0, hours.count, shape.upsets):
        miss[start : start + random.integers(2, 5)] -= random.integers(180, 380)
    jitter_kwh = random.integers(-150, 150, hours.count) * (scheduled_kwh > 0)
    return scheduled_kwh, np.clip(scheduled_kwh * (1000 + miss) // 1000 + jitter_kwh, 0, capacity_mw * 1000)


def make_prices(index: str, hours: MonthHours) -> Ints:
    if index == "decremental":
        return (make_prices("northwest", hours) // CENT - 450) * CENT
    random = _seeded(index, hours)
    level_cents = 4_200 + _wander(random, hours.count, 700, memory=48)
    if index == "actual-cost":
        return _each_day(level_cents * 9 // 10, hours) * CENT
    if index == "palo-verde":
        return _each_day(level_cents, hours) * np.where(on_peak_hours(hours), 12, 8) // 10 * CENT
    cents = level_cents * _by_hour(PRICE, hours) // 1000 + random.integers(-180, 180, hours.count)
    days = random.permutation(np.arange(1, 27)) * 24
    for day in days[:2]:  # evening spikes
        cents[day + 17 : day + 20] += random.integers(12_000, 32_000, 3)
    for day in days[2:4]:  # more sun and water than anyone wants
        cents[day + 10 : day + 15] = -random.integers(100, 1_400, 5)
    return cents * CENT


def make_intervals(name: str, hourly: Ints, hours: MonthHours, *, each_hour: int, size: int) -> Ints:
    """Levels that stray from their hour's by about `size` thousandths."""
    levels = np.repeat(hourly, each_hour)
    return levels * (1000 + _wander(_seeded(name, hours), len(levels), size, memory=6)) // 1000


def _seeded(name: str, hours: MonthHours) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(f"{name} {hours.month}".encode()))


def _by_hour(day: list[int], hours: MonthHours) -> Ints:
    return np.array([day[hours.local(position).hour] for position in range(hours.count)], dtype=np.int64)


def _each_day(values: Ints, hours: MonthHours) -> Ints:
    return values[[(hours.local(position).day - 1) * 23 for position in range(hours.count)]]


def _wander(random: np.random.Generator, count: int, size: int, *, memory: int) -> Ints:
    """Noise of about this size that stays alike for about `memory` hours."""
    steps = random.integers(-size * 17, size * 17 + 1, count + memory - 1)
    return np.convolve(steps, np.ones(memory, dtype=np.int64), "valid") // round(10 * memory**0.5)
