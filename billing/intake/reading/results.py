from collections.abc import Callable
from dataclasses import dataclass

from customers.values.months import Month
from customers.values.units import Bools, Ints

# Called now and then with the share of the file that has been read, from 0 to 1.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class MonthValues:
    """One entry for each hour of the month: kWh, or 10⁻⁵ $/MWh, and zero where not `known`.

    `missing` marks the hours that the file lists with no value, or with only some of their intervals.
    An hour that is neither known nor missing is one that the file does not mention.
    """

    values: Ints
    known: Bools
    missing: Bools


@dataclass(frozen=True)
class FileSeries:
    """`label` is the file's own name for the resource, meter or node, and `column` the value column's header.

    Either may be empty. `name` joins the two, and is unique in a reading.
    """

    name: str
    label: str
    column: str
    is_price: bool
    months: dict[Month, MonthValues]


@dataclass(frozen=True)
class Reading:
    series: list[FileSeries]
    assumptions: list[str]
    layout: str
    row_count: int
