from contextlib import ExitStack
from itertools import count

import pytest

from customers.access import seats
from customers.errors import Busy
from customers.platform.sheets.blocks import Sheet
from customers.platform.sheets.downloads import stream_sheet


@pytest.fixture
def arrive(monkeypatch):
    """`arrive(provider_id)` begins a request on a new thread, and says whether it got a seat."""
    threads = count(1)
    monkeypatch.setattr(seats, "_seats", {})
    with ExitStack() as requests:

        def arrive(provider_id):
            thread = next(threads)
            monkeypatch.setattr(seats, "get_ident", lambda: thread)
            try:
                requests.enter_context(seats.take_seat(provider_id))
            except Busy:
                return False
            return True

        yield arrive


def test_each_provider_in_turn_can_take_only_half_of_what_is_left(arrive):
    assert [sum(arrive(provider_id) for _ in range(20)) for provider_id in (1, 2, 3, 4)] == [8, 4, 2, 1]


def test_downloads_hold_their_seats_until_they_are_sent_and_leave_some_for_pages(arrive, provider):
    def download():
        assert arrive(provider.pk)
        return stream_sheet(provider, "hours", "csv", Sheet("Hours", ["a"], [[1]]))

    first, *_ = [download() for _ in range(4)]
    with pytest.raises(Busy):
        download()

    assert b"".join(first) == "\ufeffa\r\n1\r\n".encode()
    first._resource_closers.pop()()
    assert download().status_code == 200
