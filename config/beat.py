"""Celery beat's scheduler, which keeps at most one sweep in the queue.

Sweeps share the queue with the work, so the next sweep runs after whatever the last one requeued. Waiting in a
backlog therefore cannot use up a job's tries, and sweeps do not pile up while the workers are down.
"""

import json
import logging
from typing import Any

from celery.beat import ScheduleEntry, Scheduler
from django.conf import settings
from redis import Redis, RedisError

logger = logging.getLogger(__name__)


class SweepScheduler(Scheduler):
    producer = None  # each send takes one from the pool, which reconnects by itself

    def apply_entry(self, entry: ScheduleEntry, producer: Any = None) -> None:
        try:
            with connect_to_redis() as redis:
                waiting = list_waiting_tasks(redis)
        except RedisError as error:
            logger.warning("Redis is unreachable, so this sweep is skipped: %s", error)
            return
        if entry.task not in waiting:
            super().apply_entry(entry)


def connect_to_redis() -> Redis:
    seconds = settings.BROKER_TIMEOUT_SECONDS
    return Redis.from_url(settings.REDIS_URL, socket_timeout=seconds, socket_connect_timeout=seconds)


def list_waiting_tasks(redis: Redis) -> list[str]:
    """Their names. The list is short, since each job keeps only a few tasks in it."""
    messages: Any = redis.lrange(settings.CELERY_TASK_DEFAULT_QUEUE, 0, -1)
    return [json.loads(message)["headers"]["task"] for message in messages]
