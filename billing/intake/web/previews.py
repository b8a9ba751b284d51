"""What the review pages show of an upload's series."""

from typing import Any

import numpy as np
from django.db.models import F, Q, QuerySet

from billing.intake.models import Upload, UploadSeries
from billing.intake.models.uploads import Totals
from billing.intake.queries.changes import compare, patch_of
from billing.intake.queries.estimates import read_month
from billing.intake.web.charts import Curve, Shading, draw_chart
from billing.intake.web.requests import read_number
from customers.access.actors import ProviderRequest
from customers.models import Provider, Quality
from customers.queries.hourly import Hourly
from customers.values.months import Month
from customers.values.units import divide_rounding, show_multiplier, show_mwh, show_price
from customers.web.paging import read_text

UNMAPPED = Q(match=UploadSeries.Match.NONE)
REPLACING = ("changed_hours", "replaced_estimates", "marked_estimates", "cleared_hours", "refined_hours")
VIEWS = {
    "unmapped": ("Not mapped", UNMAPPED),
    "changing": ("Changing stored values", Q(*((f"{name}__gt", 0) for name in REPLACING), _connector=Q.OR)),
    "blanks": ("With blank hours", Q(blank_hours__gt=F("flagged_missing_hours"))),
    "flagged": ("Flagged estimated or missing", Q(estimated_hours__gt=0) | Q(flagged_missing_hours__gt=0)),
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
    totals = row.totals
    return {
        "row": row,
        "figure": _show_total(row, row.total, row.known_hours),
        "before": _show_total(row, totals.before, totals.hours_before),
        "after": _show_total(row, totals.after, totals.hours_after),
        "blank": row.blank_hours - row.flagged_missing_hours,
        "changed": sum(getattr(row, name) for name in REPLACING),
        "multiplier": show_multiplier(row.multiplier_ppm) if row.multiplier_ppm else "",
    }


def sum_stored(upload: Upload) -> tuple[int, int]:
    """The kWh of the series that it goes to, in its months, before and after. Each is counted once."""
    sums = upload.rows.filter(is_price=False).values_list("series", "feed_kind", "feed_name", "sums")
    totals = {tuple(place): Totals(*figures) for *place, figures in sums}.values()
    return sum(one.before for one in totals), sum(one.after for one in totals)


def _show_total(row: UploadSeries, total: int | None, hour_count: int) -> str:
    if total is None or not hour_count:
        return "–"
    return f"{show_price(divide_rounding(total, hour_count))} mean" if row.is_price else f"{show_mwh(total)} MWh"


def list_shown(hourly: Hourly, is_price: bool) -> list[int]:
    """Prices, or exact energy in parts, as `value.html` takes them."""
    return [int(value) for value in (hourly.value if is_price else hourly.parts)]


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
    patch = patch_of(row.series_id or 0, given)
    old, new = (list_shown(one, row.is_price) for one in (stored, patch.apply(Hourly.missing(hours.count), 0)))
    differing = np.flatnonzero(given.known & stored.known & np.not_equal(old, new))
    known, flagged = np.flatnonzero(given.known), np.flatnonzero(given.estimated | given.flagged_missing)
    [(taken, _)] = compare(month, [patch])
    shadings = [Shading("gap", "Blank or missing in the file", given.missing)]
    shadings += [Shading("estimate", "Estimated in the file", given.estimated)] * bool(given.estimated.any())
    return {
        "shown": row,
        "shown_month": month,
        "shown_months": list(months),
        "chart": draw_chart(hours, lines, shadings, is_price=row.is_price),
        "ends": [(hours.name(hour), new[hour]) for hour in (known[[0, -1]] if len(known) else ())],
        "flagged_count": len(flagged),
        "flagged": [
            {
                "hour": hours.name(hour),
                "new": new[hour] if given.known[hour] else None,
                "old": old[hour] if stored.known[hour] else None,
                "was_estimate": stored.quality[hour] == Quality.ESTIMATED,
                "is_kept": not taken.mentioned[hour],
            }
            for hour in flagged[:DIFFERENCES_SHOWN]
        ],
        "difference_count": len(differing),
        "differences": [(hours.name(hour), old[hour], new[hour]) for hour in differing[:DIFFERENCES_SHOWN]],
    }
