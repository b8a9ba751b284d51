"""`deadband worker`: a Celery worker for each pool, which start and stop together."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import threading
from multiprocessing.connection import wait
from typing import Any

from django.conf import settings
from django.core.checks import run_checks
from django.db import connections

from config.celery import app
from customers.values.pools import Pool

# Reports and mail give way to month-end when the cores are all in use.
NICENESS = {Pool.BILLING: 0, Pool.REPORTS: 10, Pool.MAIL: 5}
# Mail mostly waits for its server.
SIZE_FACTOR = {Pool.BILLING: 1, Pool.REPORTS: 1, Pool.MAIL: 2}


def work(concurrency: int) -> bool:
    """Until a signal stops it. False if a pool ended by itself, so that a supervisor starts them all afresh."""
    # What is loaded before the forks is in memory once, as long as the collector leaves it alone.
    run_checks()
    gc.freeze()
    connections.close_all()  # forked processes must not share one
    forking = multiprocessing.get_context("fork")
    workers = [forking.Process(target=_serve, args=(pool, concurrency * SIZE_FACTOR[pool])) for pool in Pool]
    asked = threading.Event()

    def stop(number: int, _: Any) -> None:
        asked.set()
        # A terminal has sent Ctrl-C to them all, and Celery would take a second one to mean at once.
        for worker in workers:
            if worker.is_alive():
                os.kill(worker.pid or 0, signal.SIGTERM if number == signal.SIGINT else number)

    for worker in workers:
        worker.start()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT):
        signal.signal(number, stop)
    wait([worker.sentinel for worker in workers])
    if not (was_asked := asked.is_set()):
        stop(signal.SIGTERM, None)
    for worker in workers:
        worker.join()
    return was_asked


def _serve(pool: Pool, processes: int) -> None:
    os.nice(NICENESS[pool])
    settings.POOL_PROCESSES = processes
    threading.Thread(target=_end_with_parent, daemon=True).start()
    options = [
        f"--queues={pool}",
        f"--hostname={pool.name.lower()}@{socket.gethostname()}",
        f"--concurrency={processes}",
    ]
    options.append(f"--loglevel={logging.getLevelName(logging.getLogger().level)}")  # or Celery would set its own
    app.worker_main(["--quiet", "worker", *options, "--without-mingle", "--without-gossip"])


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
