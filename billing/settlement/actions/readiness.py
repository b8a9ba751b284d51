"""Whether a month can be settled, asked with no lock. A refusal is remembered, so that asking again costs little."""

import threading
from collections import defaultdict
from contextlib import nullcontext
from datetime import date
from typing import NamedTuple

from django.core.cache import cache
from django.db import connection
from pydantic import TypeAdapter

from billing.settlement.queries.checks import find_problems
from billing.settlement.queries.freezing import Frozen, WhatIf, freeze
from billing.settlement.queries.problems import CannotSettle, Problem
from customers.errors import refuse_for
from customers.models import Provider
from customers.queries.clocks import why_miscounted
from customers.queries.revisions import month_revision
from customers.values.months import Month

REMEMBERED_SECONDS = 60
PROBLEMS = TypeAdapter(list[Problem])

# By provider. Of several requests at once, one does the work and the others find its answer.
_checking: dict[int, threading.Lock] = defaultdict(threading.Lock)


class Checked(NamedTuple):
    """Inputs with no problem. They are still the month's while it has this revision."""

    revision: int
    frozen: Frozen


def check_inputs(
    provider: Provider, month: Month, *, through_date: date | None = None, what_if: WhatIf | None = None
) -> Checked:
    """Raises CannotSettle."""
    # Inside a transaction, waiting for a thread that needs SQLite's write lock would be a deadlock.
    with nullcontext() if connection.in_atomic_block else _checking[provider.pk]:
        revision, key = month_revision(month), f"problems:{provider.pk}:{month}:{through_date}"
        seen_revision, seen = cache.get(key, (None, b""))
        if what_if is None and seen_revision == revision:
            raise CannotSettle(month.label, PROBLEMS.validate_json(seen))
        refuse_for(why_miscounted(provider, month))
        frozen = freeze(provider, month, through_date=through_date, what_if=what_if)
        if not (problems := find_problems(frozen)):
            return Checked(revision, frozen)
        if what_if is None:
            cache.set(key, (revision, PROBLEMS.dump_json(problems, exclude_defaults=True)), REMEMBERED_SECONDS)
        raise CannotSettle(month.label, problems)
