"""Celery beat's scheduler, which keeps at most one sweep in each queue, so that none pile up while workers are down."""

import json
import logging
from typing import Any

from celery.beat import ScheduleEntry, Scheduler
from redis import Redis, RedisError

from customers.platform.turns import connect_to_redis

logger = logging.getLogger(__name__)


class SweepScheduler(Scheduler):
    producer = None  # each send takes one from the pool, which reconnects by itself

    def apply_entry(self, entry: ScheduleEntry, producer: Any = None) -> None:
        try:
            with connect_to_redis() as redis:
                waiting = list_waiting_tasks(redis, entry.options["queue"])
        except RedisError as error:
            logger.warning("Redis is unreachable, so this sweep is skipped: %s", error)
            return
        if entry.task not in waiting:
            super().apply_entry(entry)


def list_waiting_tasks(redis: Redis, queue: str) -> list[str]:
    """Their names. The list is short, since each job keeps only a few tasks in it."""
    messages: Any = redis.lrange(queue, 0, -1)
    return [json.loads(message)["headers"]["task"] for message in messages]
