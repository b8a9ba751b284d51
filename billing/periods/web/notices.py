from datetime import date

from django.contrib import messages
from django.http import HttpRequest

from billing.periods.queries import posts_later


def tell_if_closed(request: HttpRequest, *days: date) -> None:
    """Call it once entries with these dates are saved."""
    if words := posts_later(*days):
        messages.warning(request, words)
