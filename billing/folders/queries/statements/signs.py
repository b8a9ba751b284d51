"""Tells whether a statement writes a charge or a credit as a positive amount."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from billing.folders.queries.statements.basis import SIGNS, Basis
from billing.folders.queries.statements.causes import Resettled
from billing.intake.reading import Unreadable
from billing.intake.reading.billed import INPUTS, BilledHours

ENOUGH_HOURS = 5_000
# One convention must fit so many hours, and so many times as many as the other.
LEAST_HOURS, ODDS = 5, 4


def detect_sign(basis: Basis, billed: Mapping[str, BilledHours], *, is_known_format: bool) -> str:
    """One of SIGNS. Raises Unreadable, with the question, if its hours do not tell and its format does not say."""
    exact: Counter[int] = Counter()
    leaning: Counter[int] = Counter()
    for holder in basis.holders():
        if billed.keys().isdisjoint(holder.answers_for):
            continue
        for code, due in Resettled(holder, billed, basis.offset_waives).amounts(INPUTS).items():
            if code in billed:
                cents = billed[code].cents
                leaning.update((np.sign(cents) * np.sign(due)).tolist())
                # A statement that is an hour out agrees in sign only by chance.
                for near in (np.roll(due, lag) for lag in (-1, 0, 1)):
                    exact.update((np.sign(cents) * np.sign(near))[np.abs(cents) == np.abs(near)].tolist())
        if leaning[1] + leaning[-1] >= ENOUGH_HOURS:
            break
    for counts in (exact, leaning):
        for sign, name in ((1, "charges"), (-1, "credits")):
            if counts[sign] >= max(LEAST_HOURS, ODDS * counts[-sign]):
                return name
    if is_known_format or not leaning[-1]:
        return "charges"
    cause = "Its amounts do not show whether a positive one is a charge to the customer, or a credit."
    raise Unreadable(cause, option="sign", choices=SIGNS)
