"""The sweep, which finds the work that the queue has lost.

Each pool is swept from its own queue, behind whatever waits there. So waiting cannot use up a job's tries.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from django.db import OperationalError, connection, transaction

from customers.access.tenancy import provider_scope
from customers.models import Provider
from customers.platform.queueing import nudge_line
from customers.values.pools import Pool

logger = logging.getLogger(__name__)

LOCK_WAIT_MILLISECONDS = 1000
MAY_WAIT = re.compile(r"^(INSERT|UPDATE|DELETE) | FOR NO KEY UPDATE")
SWEEPERS: dict[Pool, list[Callable[[Provider], None]]] = defaultdict(list)
INSTALLATION_SWEEPERS: dict[Pool, list[Callable[[], None]]] = defaultdict(list)


def sweeper(sweep: Callable[[Provider], None], pool: Pool = Pool.BILLING) -> None:
    """Register a function, in an app's `tasks` module, that each sweep calls in each provider's scope."""
    SWEEPERS[pool].append(sweep)


def installation_sweeper(sweep: Callable[[], None], pool: Pool) -> None:
    """Register a function that each sweep calls once, for rows that belong to no provider."""
    INSTALLATION_SWEEPERS[pool].append(sweep)


def sweep_all(*pools: str) -> None:
    """Of these pools, or of all. One provider's trouble or long transaction must not stop the others' recovery."""
    with connection.execute_wrapper(_impatiently) if connection.vendor == "postgresql" else nullcontext():
        for pool in map(Pool, pools or Pool):
            for sweep_once in INSTALLATION_SWEEPERS[pool]:
                _try_sweep(sweep_once)
            nudge_line(pool, None)
            for provider in Provider.objects.all():
                with provider_scope(provider):
                    for sweep in SWEEPERS[pool]:
                        _try_sweep(sweep, provider)
                nudge_line(pool, provider.pk)


def _try_sweep(sweep: Callable[..., None], *provider: Provider) -> None:
    try:
        sweep(*provider)
    except OperationalError as error:
        logger.warning("%s waits for the next sweep: %s", sweep.__qualname__, error)
    except Exception:
        logger.exception("%s failed.", sweep.__qualname__)


def _impatiently(execute: Callable[..., Any], sql: str, *rest: Any) -> Any:
    """The limit is set in each transaction, since a pooler hands a session's settings on to its other clients."""
    if not MAY_WAIT.search(sql):
        return execute(sql, *rest)
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        cursor.execute(f"SET LOCAL lock_timeout = {LOCK_WAIT_MILLISECONDS}")
        return execute(sql, *rest)
