"""Keeps one provider's long tasks to half of a pool's processes, so that another's always finds one free.

A task that must wait for its turn stands in a line in Redis, and holds no process. Like the queue, a line may be lost:
the sweep finds the work again.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from django.conf import settings
from redis import Redis, RedisError
from redis.lock import Lock

from customers.values.pools import Pool

# A turn lapses after so many times the stall limit, in case its task has hung for good.
LONGEST_TURN_STALLS = 30


def connect_to_redis() -> Redis:
    seconds = settings.BROKER_TIMEOUT_SECONDS
    return Redis.from_url(settings.REDIS_URL, socket_timeout=seconds, socket_connect_timeout=seconds)


class Line:
    """One provider's waiting tasks in one pool, oldest first. Each is any text, and stands there once."""

    def __init__(self, redis: Redis, pool: Pool, provider_id: int | None) -> None:
        self._redis: Any = redis
        self._key = f"{pool}:line:{provider_id or 0}"

    def __contains__(self, errand: str) -> bool:
        return self._redis.zscore(self._key, errand) is not None

    def join(self, errand: str) -> None:
        self._redis.zadd(self._key, {errand: time.time()}, nx=True)

    def can_move(self) -> bool:
        """Whether a task waits although a turn is free."""
        return bool(self._redis.zcard(self._key)) and not all(turn.locked() for turn in self._turns())

    @contextmanager
    def next_in_turn(self) -> Iterator[str | None]:
        """The oldest task, with a turn for the length of the block. None if there is no task, or no turn."""
        turn = next((turn for turn in self._turns() if turn.acquire()), None)
        if turn is None:
            yield None
            return
        over = threading.Event()
        keeper = threading.Thread(target=_keep, args=(turn, over), daemon=True)
        keeper.start()
        try:
            first = self._redis.zpopmin(self._key)
            yield first[0][0].decode() if first else None
        finally:
            over.set()
            keeper.join()
            with suppress(RedisError):
                turn.release()

    def _turns(self) -> list[Lock]:
        options = {"timeout": _lease_seconds(), "blocking": False, "thread_local": False}
        count = max(1, settings.POOL_PROCESSES // 2)
        return [self._redis.lock(f"{self._key}:turn:{number}", **options) for number in range(count)]


def _lease_seconds() -> float:
    """How long a killed process's turn outlives it."""
    return min(max(settings.STALL_SECONDS, 1), 30)


def _keep(turn: Lock, over: threading.Event) -> None:
    lapses_at = time.monotonic() + LONGEST_TURN_STALLS * settings.STALL_SECONDS
    while not over.wait(_lease_seconds() / 4) and time.monotonic() < lapses_at:
        with suppress(RedisError):
            turn.reacquire()
