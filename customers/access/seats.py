"""Shares a web process's threads among providers. A request has a seat for as long as it has its thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Lock, get_ident

from django.conf import settings

from customers.errors import Busy

CROWDED = "Deadband is busy with many requests for this provider."
LOCKED = "Other work, such as a large import or issue, is changing this provider's records."
# Enough for a burst of ordinary writes to pass, each of which holds the lock briefly.
SHORT_WAIT_SECONDS = 1

_seats: dict[int, "Seat"] = {}  # by thread
_guard = Lock()


@dataclass(eq=False)
class Seat:
    provider_id: int
    thread: int
    is_slow: bool = False  # it waits for the provider's lock, or sends a file as it makes it
    has_locked: bool = False
    outlasts_view: bool = False

    def become_slow(self) -> bool:
        """Only half of a provider's share may be, so that its other pages still open."""
        with _guard:
            slow = [seat for seat in _seats.values() if seat.is_slow and seat.provider_id == self.provider_id]
            self.is_slow = self.is_slow or len(slow) < settings.WEB_THREADS // 4
        return self.is_slow

    @contextmanager
    def waiting(self) -> Iterator[float]:
        """For how many seconds it may wait for the provider's lock."""
        try:
            yield settings.LOCK_WAIT_SECONDS if self.become_slow() else SHORT_WAIT_SECONDS
        finally:
            self.is_slow = False

    def leave(self) -> None:
        with _guard:
            if _seats.get(self.thread) is self:
                del _seats[self.thread]


@contextmanager
def take_seat(provider_id: int) -> Iterator[None]:
    """A provider gets another thread only while it has fewer than are free: half at most, and less beside others."""
    seat = Seat(provider_id, get_ident())
    with _guard:
        _seats.pop(seat.thread, None)
        own = sum(other.provider_id == provider_id for other in _seats.values())
        if own and own >= settings.WEB_THREADS - len(_seats):
            raise Busy(CROWDED)
        _seats[seat.thread] = seat
    try:
        yield
    finally:
        if not seat.outlasts_view:
            seat.leave()


def current_seat() -> Seat | None:
    """None in a task or a command, and once the view has answered."""
    seat = _seats.get(get_ident())
    return None if seat is None or seat.outlasts_view else seat
