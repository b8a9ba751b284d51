"""Each rule for a host's charges in words: on an invoice, in its explanation, and where staff choose it."""

from typing import NamedTuple

from billing.settlement.manifest import FrozenHostCode


class Words(NamedTuple):
    on_line: str
    explained: str
    weight: str = ""


_REMAINDER = "Each takes the whole cents of its share, and the cents left over go to the largest fractions."
RULES = {
    "direct": Words(
        "charged for your resources",
        "Each of the host's amounts goes to the customer that held its resource in the first hour of its span.",
    ),
    "load": Words(
        "share by load",
        f"All customers share each of the host's amounts by their loads' metered energy in its span. {_REMAINDER}",
        "Metered load, in the hours in which it is above zero",
    ),
    "imbalance": Words(
        "share by imbalance",
        f"All customers share each of the host's amounts by their deviations in its span. {_REMAINDER}",
        "Each hour's deviation, short and long alike",
    ),
    "retain": Words("", "The provider bears it, and no customer is billed."),
}


def describe_line(frozen: FrozenHostCode) -> str:
    named = f"Charge code {frozen.code}" if frozen.name == frozen.code else f"{frozen.name} (code {frozen.code})"
    return f"{named}, {RULES[frozen.rule].on_line}"
