"""Shows a backup or restore stage by stage: a bar on a terminal, and a line with its seconds as each ends."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress

# Hears how much of a stage is done, and how much there is.
Report = Callable[[int, int], None]


@contextmanager
def stage(title: str) -> Iterator[Report]:
    console, started = Console(stderr=True, highlight=False), time.monotonic()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task(title, total=None)
        yield lambda done, total: progress.update(task, completed=done, total=total)
    console.print(f"{title}: {time.monotonic() - started:.2f} s")
