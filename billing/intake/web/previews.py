"""What the review pages show of an upload's series."""

from typing import Any

import numpy as np
from django.db.models import F, Q, QuerySet

from billing.intake.models import Upload, UploadSeries
from billing.intake.queries.estimates import read_month
from billing.intake.web.charts import Curve, Shading, draw_chart
from billing.intake.web.requests import read_number
from customers.access.actors import ProviderRequest
from customers.models import Provider
from customers.queries.hourly import Hourly
from customers.values.months import Month
from customers.values.units import divide_rounding, show_multiplier, show_mwh, show_price
from customers.web.paging import read_text

UNMAPPED = Q(match=UploadSeries.Match.NONE)
VIEWS = {
    "unmapped": ("Not mapped", UNMAPPED),
    "changing": ("Changing stored values", Q(changed_hours__gt=0) | Q(replaced_estimates__gt=0)),
    "blanks": ("With blank hours", Q(blank_hours__gt=0)),
    "left_out": ("Left out", Q(series=None, resource=None) & ~UNMAPPED),
}
DIFFERENCES_SHOWN = 24


def choose_rows(request: ProviderRequest, upload: Upload) -> QuerySet[UploadSeries]:
    """The series that the query string picks: one by its number, or those of a search and a view."""
    if (number := read_number(request.GET, "number")) is not None:
        return upload.rows.filter(number=number)
    _, condition = VIEWS.get(read_text(request.GET, "show"), ("", Q()))
    return upload.rows.filter(condition, name__icontains=read_text(request.GET))


def order_rows(rows: QuerySet[UploadSeries]) -> QuerySet[UploadSeries]:
    """What needs a person comes first."""
    return rows.order_by(F("match").asc(), "number").select_related("series", "resource").defer("hours")


def describe_row(row: UploadSeries) -> dict[str, Any]:
    figure = "–"
    if row.total is not None and row.known_hours:
        mean = f"{show_price(divide_rounding(row.total, row.known_hours))} mean"
        figure = mean if row.is_price else f"{show_mwh(row.total)} MWh"
    multiplier = show_multiplier(row.multiplier_ppm) if row.multiplier_ppm else ""
    return {"row": row, "figure": figure, "multiplier": multiplier}


def preview_row(provider: Provider, row: UploadSeries, month: Month | None = None) -> dict[str, Any]:
    """A month of a series against what is stored: the one asked for, or else its fullest."""
    months = row.unpack()
    if month is None or month not in months:
        month = max(months, key=lambda one: int(months[one].known.sum()))
    given, hours = months[month], provider.hours(month)
    stored = read_month(provider, row.series, month) if row.series else Hourly.missing(hours.count)
    lines = [
        Curve("beside", "Stored now", stored.value, stored.known),
        Curve("main", "In the file", given.values, given.known),
    ]
    differing = np.flatnonzero(given.known & stored.known & (given.values != stored.value))
    known = np.flatnonzero(given.known)
    return {
        "shown": row,
        "shown_month": month,
        "shown_months": list(months),
        "chart": draw_chart(hours, lines, [Shading("gap", "Blank in the file", given.missing)], is_price=row.is_price),
        "ends": [(hours.label(hour), int(given.values[hour])) for hour in (known[[0, -1]] if len(known) else ())],
        "difference_count": len(differing),
        "differences": [
            (hours.label(hour), int(stored.value[hour]), int(given.values[hour]))
            for hour in differing[:DIFFERENCES_SHOWN]
        ],
    }
