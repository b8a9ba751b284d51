"""A statement check as one page that needs no other file, and its chart."""

from itertools import accumulate
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.template.loader import render_to_string
from django.utils.safestring import mark_safe

from billing.folders.queries.statements.findings import Findings, Party
from billing.settlement.web.explaining.drawing.chart import PANEL_GAP, TITLE_HEIGHT, DeviationChart, Panel, Shape, box
from billing.settlement.web.explaining.drawing.scales import Scale, Tick, percent
from customers.values.units import MONEY_PLACES
from customers.values.wording import list_names

STYLES = ("deadband/components.css", "settlement/explaining.css", "folders/checks.css")
DAYS_HEIGHT, TOTAL_HEIGHT = 150, 80
MOST_EXPLANATIONS, MOST_PARTIES, MOST_UNCHECKED = 5, 50, 50


def describe_findings(findings: Findings, payer: str) -> dict[str, Any]:
    """What the report and the staff page both show."""
    sentences, hours = list(findings.explain(payer)), findings.hours
    return {
        "findings": findings,
        "explanations": sentences[:MOST_EXPLANATIONS],
        "more_explanations": len(sentences[MOST_EXPLANATIONS:]),
        "chart": _draw(findings) if findings.total.differing_count else None,
        "unchecked": [
            (each, list_names([hours.name_span(range(*span)) for span in each.spans], 3))
            for each in findings.unchecked[:MOST_UNCHECKED]
        ],
    }


def render_report(findings: Findings, resources: list[Party], payer: str) -> str:
    by_customer = len(findings.customers) > 1
    parties = findings.customers if by_customer else sorted(resources, key=lambda party: -abs(party.difference_cents))
    styles = "".join(Path(str(finders.find(name))).read_text("utf-8") for name in STYLES)
    context = {"parties": parties[:MOST_PARTIES], "party_count": len(parties), "by_customer": by_customer}
    context |= describe_findings(findings, payer) | {"styles": mark_safe(styles)}
    return render_to_string("folders/checks/report.html", context)


def _draw(findings: Findings) -> DeviationChart:
    daily = {cause: findings.daily_cents[cause] for cause, _, _, count in findings.causes if count}
    days = list(zip(*daily.values(), strict=True))
    over, under = ([sum(pair[side] for pair in day) for day in days] for side in (0, 1))
    scale = Scale.spanning(min(under), max(over), least=10, height=DAYS_HEIGHT, steps=5)
    paths = dict.fromkeys(daily, "")
    for x, day in enumerate(days):
        for side in (0, 1):
            edges = [0, *accumulate(pair[side] for pair in day)]
            for cause, low, high in zip(daily, edges, edges[1:], strict=False):
                paths[cause] += box(x + 0.15, 0.7, scale.y(low), scale.y(high)) if low != high else ""
    running = [0, *accumulate(map(sum, zip(over, under, strict=True)))]
    whole = Scale.spanning(min(running), max(running), least=10, height=TOTAL_HEIGHT, steps=3)
    line = Shape("price", "M" + "L".join(f"{x} {whole.y(cents):g}" for x, cents in enumerate(running)))
    bars = [Shape(f"cause-{cause}", path) for cause, path in paths.items()]
    second_top = 2 * TITLE_HEIGHT + DAYS_HEIGHT + PANEL_GAP
    panels = [
        Panel(title, top, own.height, f"{own.y(0):g}", own.ticks(MONEY_PLACES, "$"), shapes)
        for title, top, own, shapes in (
            ("Overbilled (+), underbilled (−)", TITLE_HEIGHT, scale, bars),
            ("Running total", second_top, whole, [line]),
        )
    ]
    return DeviationChart(
        width=len(days),
        column_width=percent(1, len(days)),
        panels=panels,
        columns=[],
        ticks=[Tick(percent(x + 0.5, len(days)), str(x + 1)) for x in range(0, len(days), 3)],
        axis_title=f"Day of {findings.hours.month.label}",
        legend=[(f"cause-{cause}", label) for cause, label, _, count in findings.causes if count],
        bottom=second_top + TOTAL_HEIGHT,
        label="The statement's differences by day and cause, and their running total",
    )
