from typing import Any

from django.conf import settings
from django.core.management import CommandError

from config.celery import app
from customers.management.base import DeadbandCommand


class Command(DeadbandCommand):
    help = "Keep time for the workers: requeue what has stalled, and start scheduled month-ends. Run one."

    def handle(self, *args: Any, **options: Any) -> None:
        if settings.EMBEDDED_WORKER:
            raise CommandError("Set REDIS_URL first. Without Redis, `serve` keeps time itself.")
        app.start(["beat", "--scheduler=config.beat:SweepScheduler"])
