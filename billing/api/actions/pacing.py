"""The limit on a token's requests, which an administrator may set. The database counts, so all processes agree."""

from datetime import timedelta
from math import ceil

from django.db.models import Case, F, Q, Value, When
from django.utils import timezone

from billing.api.models import Token
from customers.errors import Busy
from customers.values.wording import count_of

MINUTE = timedelta(minutes=1)


class TooFrequent(Busy):
    """The token has had its requests for this minute."""


def count_request(token: Token) -> None:
    """A token's minute starts with its first request after the last one ended."""
    if not (limit := token.member.provider.api_requests_per_minute):
        return
    now = timezone.now()
    is_over = Q(minute_began_at=None) | Q(minute_began_at__lte=now - MINUTE)
    allowed = Token.objects.filter(is_over | Q(minute_requests__lt=limit), pk=token.pk)
    if allowed.update(
        minute_requests=Case(When(is_over, then=1), default=F("minute_requests") + 1),
        minute_began_at=Case(When(is_over, then=Value(now)), default=F("minute_began_at")),
    ):
        return
    token.refresh_from_db(fields=["minute_began_at"])
    seconds = max(1, ceil(((token.minute_began_at or now) + MINUTE - now).total_seconds()))
    raise TooFrequent(f"Each token may make {count_of(limit, 'request')} a minute.", retry_seconds=seconds)
