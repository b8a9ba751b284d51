"""What the commands that work in a throw-away database share."""

from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


def add_database_url(parser: ArgumentParser) -> None:
    """The option is acted on in config.cli, before Django starts."""
    parser.add_argument(
        "--database-url", metavar="URL", help="work in a scratch database on this PostgreSQL server, not in SQLite"
    )


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(one if one.isprintable() or one == "\n" else ascii(one)[1:-1] for one in text)


class Stages:
    """Shows on standard error which stage is under way."""

    def __init__(self, *, show: bool) -> None:
        self.show = show
        self.console = Console(stderr=True, quiet=not show)

    @contextmanager
    def doing(self, stage: str) -> Iterator[None]:
        if not self.console.is_terminal:
            self.console.print(f"{stage}...", highlight=False)
        with self.console.status(stage):
            yield

    @contextmanager
    def counting(self, stage: str, total: int) -> Iterator[Callable[[int], None]]:
        """Gives what to call with how much is done."""
        if not self.console.is_terminal:
            self.console.print(f"{stage}...", highlight=False)
        with Progress(console=self.console, transient=True, disable=not self.console.is_terminal) as progress:
            bar = progress.add_task(stage, total=total)
            yield lambda done: progress.update(bar, completed=done)
