"""The Celery worker that runs inside a command or the server when there is no Redis."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from celery import current_app
from celery.worker import state
from django.conf import settings
from django.db import connections

from customers.tasks import sweep


@contextmanager
def embedded_worker() -> Iterator[None]:
    """Run tasks on a thread for the length of the block. With Redis, `deadband worker` does instead."""
    if not settings.EMBEDDED_WORKER or current_app.conf.task_always_eager:
        yield
        return
    current_app.loader.import_default_modules()
    worker = current_app.WorkController(
        pool_cls="solo",
        concurrency=1,
        timer_precision=0.1,
        without_heartbeat=True,
        without_mingle=True,
        without_gossip=True,
    )
    stopping = threading.Event()

    def work() -> None:
        try:
            worker.start()
        finally:
            connections.close_all()

    def beat() -> None:
        while not stopping.wait(settings.SWEEP_SECONDS):
            sweep.delay()

    threads = [threading.Thread(target=target, daemon=True) for target in (work, beat)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        state.should_stop = 0
        sweep.delay()  # wakes the worker, which then sees that it should stop
        for thread in threads:
            thread.join()
        state.should_stop = None
