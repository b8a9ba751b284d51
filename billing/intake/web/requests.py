"""What the pages read from a query string. Nonsense is taken as absent."""

from django.http import QueryDict
from django.urls import reverse

from customers.access.actors import ProviderRequest
from customers.values.months import FIRST_YEAR, LAST_YEAR, Month, MonthHours
from customers.web.paging import read_text


def read_number(given: QueryDict, name: str) -> int | None:
    text = given.get(name, "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else None


def read_month(request: ProviderRequest) -> Month | None:
    try:
        return Month(read_text(request.GET, "month"))
    except ValueError:
        return None


def read_span(request: ProviderRequest, hours: MonthHours) -> range | None:
    start = read_number(request.GET, "start")
    if start is None or start >= hours.count:
        return None
    return range(start, min(max(read_number(request.GET, "stop") or 0, start + 1), hours.count))


def neighbours(month: Month) -> dict[str, Month | None]:
    return {
        "month_before": month.plus(-1) if month > f"{FIRST_YEAR}-01" else None,
        "month_after": month.plus(1) if month < f"{LAST_YEAR}-12" else None,
    }


def month_crumb(month: Month) -> tuple[str, str]:
    return f"Hourly data, {month.label}", reverse("intake:month", args=[month])


def files_crumb() -> tuple[str, str]:
    return "Data files", reverse("intake:upload")
