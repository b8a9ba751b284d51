from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import Run
from customers.values.months import Month
from tests.factories import JUNE, run_jobs


def settle(actor, month=JUNE):
    return completed(start_month_end(actor, Month(month)))


def completed(run):
    run_jobs()
    run.refresh_from_db()
    assert run.state == Run.State.FINISHED, run.failure
    return run


def totals(run):
    return dict(run.drafts.values_list("customer__code", "total_cents"))
