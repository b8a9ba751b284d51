from fractions import Fraction

import pytest

from billing.settlement.models import Line
from billing.settlement.queries.explaining.detail import read_detail
from billing.settlement.queries.explaining.draft import explain_draft
from billing.settlement.queries.explaining.hour import explain_hour
from billing.settlement.queries.explaining.line import explain_line
from billing.settlement.queries.explaining.resource import explain_resource
from customers.platform.sheets.blocks import Block
from customers.values.units import divide_rounding
from tariffs.definitions import shipped_definitions
from tests.billing.settlement.explaining.months import put_busy_month
from tests.billing.settlement.steps import settle


@pytest.fixture
def run(analyst):
    put_busy_month(analyst)
    run = settle(analyst)
    assert set(run.manifest.tariffs) == set(shipped_definitions())
    assert set(run.lines.values_list("kind", flat=True)) == set(Line.Kind)
    return run


def priced(kwh, price, percent_bp):
    return divide_rounding(-kwh * price * percent_bp, 10**10)


def test_every_line_of_every_tariff_is_the_sum_of_what_explains_it(run):
    for line in run.lines.all():
        explained = explain_line(line)
        if line.kind == "account":
            account = explained.account
            moved = sum(hour.banked_kwh + hour.return_kwh for hour in explained.hours)
            assert account.opening_kwh + moved == line.kwh
            assert priced(line.kwh, account.price, account.percent_bp) == line.amount_cents
        elif line.kind == "adjustment":
            working = explained.adjustment
            share = Fraction(working.weight_kwh or 1, working.total_weight_kwh or 1)
            assert abs(working.month_cents * share - line.amount_cents) < 1
        elif line.kind == "host":
            assert sum(span.amount_cents for span in explained.host.spans) == line.amount_cents
            for span in explained.host.spans:
                share = Fraction(span.weight_kwh or 1, span.total_weight_kwh or 1)
                assert abs(span.host_cents * share - span.amount_cents) < 1
        elif line.kind == "pool":
            assert sum(hour.credit_cents for hour in explained.pool_hours) == line.amount_cents
            for hour in explained.pool_hours:
                assert abs(Fraction(hour.pool_cents * hour.weight_kwh, hour.total_weight_kwh) + hour.credit_cents) < 1
        else:
            assert sum(hour.amount_cents for hour in explained.hours) == line.amount_cents
            assert len(explained.hours) == line.hour_count
            assert sum(hour.kwh for hour in explained.hours) == (line.kwh or 0)


def test_a_draft_equals_its_lines_its_hours_and_its_detail(run):
    for draft in run.drafts.all():
        explained = explain_draft(draft)
        lines = [*explained.other_lines, *(line for resource in explained.resources for line in resource.lines)]
        hours = [hour for resource in explained.resources for hour in explain_resource(draft, resource.id).hours]
        detail = Block.stack([each.block for each in read_detail(run, draft.customer_id)])

        assert sum(line.amount_cents for line in lines) == draft.total_cents
        assert sum(hour.amount_cents for hour in hours) == draft.hourly_cents
        host_cents = sum(line.amount_cents for line in lines if line.kind == "host")
        assert 100 * sum(detail.cells("amount")) == draft.hourly_cents + draft.credits_cents + host_cents
        assert 100 * sum(detail.cells("penalty")) == draft.penalty_cents


def test_the_working_shown_for_an_hour_gives_its_stored_amount_under_every_tariff(run):
    drafts, sources = {draft.customer_id: draft for draft in run.drafts.all()}, set()
    for result in run.services.all():
        stored_cents = result.settled.amount_cents
        for position in range(0, 64, 1 if result.tariff.code.startswith("bpa") else 2):
            hour = explain_hour(drafts[result.customer_id], result.resource_id, position)
            portions = [worked.portion for worked in hour.portions]
            surplus_kwh = sum(each.value for each in hour.meters) - sum(each.value for each in hour.tags)

            assert hour.deviation_kwh == (surplus_kwh - hour.return_kwh if hour.kind == "generator" else -surplus_kwh)
            assert sum(portion.kwh for portion in portions) == hour.deviation_kwh
            shown = [
                priced(-each.kwh if each.settle == "lost" else each.kwh, each.price, each.percent_bp)
                for each in portions
                if each.price is not None and not each.credit_withheld
            ]
            for power, price in (("instructed_kw", "instructed_price"), ("uninstructed_kw", "price")):
                shown.append(
                    divide_rounding(-sum(getattr(i, power) * getattr(i, price) for i in hour.intervals), 12 * 10**6)
                )
            assert sum(shown) - (hour.waiver.cents if hour.waiver else 0) == hour.amount_cents == stored_cents[position]
            sources |= {portion.price_source for portion in portions}
    assert sources == {
        *("hour", "month_average", "month_high", "month_low", "day_high", "day_low"),
        *("interval", "intentional", "disposal", "none"),
    }
