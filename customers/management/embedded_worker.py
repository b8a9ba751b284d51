"""The worker that runs inside a command or the server when there is no Redis."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from celery import Celery, current_app
from django.conf import settings
from django.db import connections

from customers.tasks import sweep
from customers.values.pools import Pool

logger = logging.getLogger(__name__)

POLL_SECONDS = 0.02
QUIET_SECONDS = 3


@contextmanager
def embedded_worker() -> Iterator[None]:
    """Run tasks on a thread for each pool, for the length of the block. With Redis, `deadband worker` does instead."""
    if not settings.EMBEDDED_WORKER or current_app.conf.task_always_eager:
        yield
        return
    app, stopping = current_app._get_current_object(), threading.Event()
    app.loader.import_default_modules()
    threads = [threading.Thread(target=_work, args=(app, pool, stopping), daemon=True) for pool in Pool]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stopping.set()
        quiet_until = time.monotonic() + QUIET_SECONDS
        for thread in threads:
            thread.join(max(0, quiet_until - time.monotonic()))
        if any(thread.is_alive() for thread in threads):
            print("Finishing the task in hand. Ctrl-C again stops at once; the work resumes later.", file=sys.stderr)
        for thread in threads:
            thread.join()


def _work(app: Celery, pool: Pool, stopping: threading.Event) -> None:
    """Celery's own worker keeps its state in globals, so a process cannot hold three of them."""
    sweep_at: float | None = time.monotonic() + settings.SWEEP_SECONDS
    with app.connection_for_read() as broker, broker.SimpleQueue(app.amqp.queues[pool], no_ack=True) as queue:
        while not stopping.is_set():
            # One at a time, so that waiting behind long work cannot use up a job's tries.
            if sweep_at and time.monotonic() > sweep_at:
                sweep_at = None
                sweep.apply_async([pool.value], queue=pool.value)
            try:
                message = queue.get_nowait()
            except queue.Empty:
                stopping.wait(POLL_SECONDS)
                continue
            name, (positional, arguments, _) = message.headers["task"], message.decode()
            try:
                app.tasks[name].run(*positional, **arguments)
            except Exception:
                logger.exception("%s failed.", name)
            finally:
                connections.close_all()
            if name == sweep.name:
                sweep_at = time.monotonic() + settings.SWEEP_SECONDS
