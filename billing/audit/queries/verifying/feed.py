"""Billing batches against their statements and the log."""

from collections import Counter

from billing.audit.queries.verifying.survey import Survey, logged_after
from billing.invoices.models import BillingBatch, Invoice
from billing.invoices.queries.feed import Contents, batch_statements, find_first_issues
from customers.models import Activity


def check_batches(survey: Survey) -> None:
    for entry in Activity.objects.filter(action="billingbatch.make").order_by("sequence"):
        with survey.reading(f"Log entry {entry.sequence}"):
            if not BillingBatch.objects.filter(pk=entry.subject_id).exists():
                survey.fault(f"Log entry {entry.sequence} ({entry.summary}) is of a batch that is gone.")
    for batch in survey.walk(BillingBatch.objects.select_related("loading"), 20):
        with survey.reading(batch):
            _check_batch(survey, batch)
    firsts = find_first_issues()
    batched = Invoice.objects.filter(pk__in=firsts, batched__isnull=False).values_list("pk", flat=True)
    for pk, count in Counter(firsts[pk] for pk in batched).items():
        if count > 1:
            survey.fault(f"{Invoice.objects.get(pk=pk)} was fed {count} times, with its reissues.")


def _check_batch(survey: Survey, batch: BillingBatch) -> None:
    contents = Contents.of(batch_statements(batch))
    found = {"number": batch.number, **contents.figures, "statements_digest": contents.digest}
    if any(getattr(batch, name) != value for name, value in contents.figures.items()):
        survey.fault(f"{batch} of the billing feed: its counts or total are not those of its statements.")
    if logged_after(batch, "billingbatch.make") != [found]:
        survey.fault(f"{batch} of the billing feed is not as the log says that it was made.")
    if batch.is_loaded and not logged_after(batch, "billingbatch.confirm"):
        survey.fault(f"{batch} of the billing feed is marked as loaded, but the log does not say so.")
