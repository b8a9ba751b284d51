"""Each measurement runs in a new process, so that its peak memory is its own."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from redis import Redis, RedisError

from customers.errors import Refused

PYTHON = [sys.executable, "-P", "-c"]
CHILD = "import django; django.setup(); from billing.benchmark.processes import answer; answer()"
DEADBAND = "from config.cli import main; main()"


def call(step: Callable[..., Any], redis_url: str = "", **arguments: Any) -> tuple[Any, int | None]:
    """What the step returns, and its process's peak memory in MB."""
    request = json.dumps([f"{step.__module__}.{step.__name__}", arguments])
    environment = {**os.environ, "REDIS_URL": redis_url}
    done = subprocess.run([*PYTHON, CHILD, request], env=environment, stdout=subprocess.PIPE, check=False)
    if done.returncode:
        raise Refused(f"The step {step.__name__} failed.")
    result, megabytes = json.loads(done.stdout.splitlines()[-1])
    return result, megabytes


def answer() -> None:
    from django.utils.module_loading import import_string

    name, arguments = json.loads(sys.argv[1])
    print(json.dumps([import_string(name)(**arguments), peak_megabytes(os.getpid())]))


def peak_megabytes(pid: int) -> int | None:
    """Of a process or its largest child. Linux only."""
    try:
        status = Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return None
    children = []
    with suppress(OSError):
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    own = int(status.split("VmHWM:")[1].split()[0]) // 1024
    return max([own, *(peak_megabytes(int(child)) or 0 for child in children)])


def find_free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def private_redis(folder: Path) -> Iterator[str]:
    """Its URL, or nothing if Redis is not installed."""
    if not (program := shutil.which("redis-server")):
        yield ""
        return
    port = find_free_port()
    with _running([program, "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--dir", str(folder)], {}):
        for _ in range(100):
            with suppress(RedisError), Redis("127.0.0.1", port) as redis:
                redis.ping()
                break
            time.sleep(0.1)
        yield f"redis://127.0.0.1:{port}/0"


@contextmanager
def workers(redis_url: str, count: int, **variables: str) -> Iterator[Callable[[], int | None]]:
    """Worker processes, and a way to ask their peak memory. Without Redis, steps use the embedded worker."""
    if not redis_url:
        yield lambda: None
        return
    # Celery's warning about running as root would break up the table.
    variables |= {"REDIS_URL": redis_url, "PYTHONWARNINGS": "ignore:You're running the worker"}
    with _running([*PYTHON, DEADBAND, "worker", f"--concurrency={count}"], variables) as process:
        yield lambda: peak_megabytes(process.pid)


@contextmanager
def web_server(redis_url: str) -> Iterator[int]:
    """Two processes, as in Compose, and their port."""
    port = find_free_port()
    command = [*PYTHON, DEADBAND, "serve", "--processes=2", f"--port={port}"]
    with _running(command, {"REDIS_URL": redis_url, "LOG_LEVEL": "ERROR"}):
        for _ in range(600):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            time.sleep(0.1)
        yield port


@contextmanager
def _running(command: list[str], variables: dict[str, str]) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, env={**os.environ, **variables}, stdout=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()
