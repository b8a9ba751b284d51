"""The Celery worker that runs inside a command or the server when there is no Redis."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from celery import current_app
from celery.signals import task_postrun
from celery.worker import state
from django.conf import settings
from django.db import connections

from customers.tasks import sweep

QUIET_SECONDS = 3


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
    stopping, sweep_waiting = threading.Event(), threading.Event()

    def work() -> None:
        try:
            worker.start()
        finally:
            connections.close_all()

    def beat() -> None:
        while not stopping.wait(settings.SWEEP_SECONDS):
            # One at a time, so that waiting behind long work cannot use up a job's tries.
            if not sweep_waiting.is_set():
                sweep_waiting.set()
                sweep.delay()

    def note_sweep(**_: object) -> None:
        sweep_waiting.clear()

    task_postrun.connect(note_sweep, sender=current_app.tasks[sweep.name])
    threads = [threading.Thread(target=target, daemon=True) for target in (work, beat)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        state.should_stop = 0
        sweep.delay()  # wakes the worker, which then sees that it should stop
        threads[0].join(QUIET_SECONDS)
        if threads[0].is_alive():
            print("Finishing the task in hand. Ctrl-C again stops at once; the work resumes later.", file=sys.stderr)
        for thread in threads:
            thread.join()
        state.should_stop = None
        task_postrun.disconnect(note_sweep, sender=current_app.tasks[sweep.name])
