"""What each partial template under `explaining/` needs, for the admin and the portal alike.

Add `links` (a links.Links), include the template, and load `settlement/explaining.css`. A page below a draft also
gets its `title`, and if it belongs to a resource, that resource's code and id as `under`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.http import Http404, QueryDict

from billing.settlement.models import Draft, Line
from billing.settlement.queries.explaining.circumstances import PoolHour, explain_pool_hour
from billing.settlement.queries.explaining.draft import draft_resources, explain_draft
from billing.settlement.queries.explaining.frozen import NotInDraft
from billing.settlement.queries.explaining.hour import explain_hour
from billing.settlement.queries.explaining.line import LineHour, draft_of, explain_line
from billing.settlement.queries.explaining.penalties import costliest_hours
from billing.settlement.queries.explaining.resource import explain_resource
from billing.settlement.queries.host.explaining import HostSpan, explain_span
from customers.values.dates import show_days_in
from customers.web.paging import page_of, read_text

RESOURCES_A_PAGE = 20
HOURS_A_PAGE = 25

Context = dict[str, Any]


@contextmanager
def _or_not_found() -> Iterator[None]:
    try:
        yield
    except NotInDraft:
        raise Http404 from None


def draft_context(draft: Draft, query: QueryDict) -> Context:
    """For `explaining/draft.html`. Reads `page` and `q`, which is part of a resource's code."""
    everything, search = draft_resources(draft), read_text(query)
    found = [resource for resource in everything if search.casefold() in resource.code.casefold()]
    page = page_of(query, found, RESOURCES_A_PAGE)
    return {
        "totals": draft,
        "explained": explain_draft(draft, list(page)),
        "costliest": costliest_hours(draft.run, count=5, customer_id=draft.customer_id),
        "page": page,
        "search": search,
        "searchable": bool(search) or len(everything) > RESOURCES_A_PAGE,
    }


@_or_not_found()
def line_context(line: Line, query: QueryDict, *, for_staff: bool = False) -> Context:
    """For `explaining/line.html`. Reads `page`, `order` and, of a host charge, `span`."""
    explained, largest_first = explain_line(line), query.get("order") == "largest"
    rows: list[LineHour | PoolHour | HostSpan] = [*explained.hours, *explained.pool_hours]
    span, number = None, query.get("span", "")
    if explained.host:
        rows += explained.host.spans
        if number:
            span = explain_span(
                line, explained.host, int(number[:9]) if number.isdecimal() else -1, for_staff=for_staff
            )
    if largest_first:
        rows.sort(key=_size, reverse=True)
    month = explain_resource(draft_of(line), line.resource_id) if line.resource_id else None
    return {
        "title": line.title,
        "under": (month.resource.code, month.resource.id) if month else None,
        "explained": explained,
        "month_of": month,
        "worked_span": span,
        "page": page_of(query, rows, HOURS_A_PAGE),
        "largest_first": largest_first,
    }


@_or_not_found()
def resource_context(draft: Draft, resource_id: int, query: QueryDict) -> Context:
    """For `explaining/resource.html`. Reads `day`."""
    month = explain_resource(draft, resource_id)
    return {"title": month.resource.code, "month_of": month, "day": month.day(query.get("day", ""))}


@_or_not_found()
def hour_context(draft: Draft, resource_id: int, position: int, *, for_staff: bool = False) -> Context:
    """For `explaining/hour.html`."""
    hour = explain_hour(draft, resource_id, position, for_staff=for_staff)
    day = explain_resource(draft, resource_id).day(str(hour.date))
    return {"title": show_days_in(hour.label), "under": (hour.resource, resource_id), "hour": hour, "day": day}


@_or_not_found()
def pool_hour_context(draft: Draft, position: int) -> Context:
    """For `explaining/pool_hour.html`."""
    pool = explain_pool_hour(draft, position)
    return {"title": f"Penalty pool in {show_days_in(pool.label)}", "pool": pool}


def _size(row: LineHour | PoolHour | HostSpan) -> tuple[int, int]:
    if isinstance(row, HostSpan):
        return abs(row.amount_cents), 0
    if isinstance(row, PoolHour):
        return abs(row.credit_cents), 0
    return abs(row.amount_cents), abs(row.portion.kwh if row.portion else row.banked_kwh + row.return_kwh)
