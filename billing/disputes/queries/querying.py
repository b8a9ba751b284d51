"""A query's hours, and what a later run has made of them."""

from collections.abc import Iterator

from billing.disputes.models import Query
from billing.disputes.queries.hours import BilledHour, HourKey, find_settled_hours
from billing.invoices.queries.preliminaries import QUERY_SOURCES
from billing.settlement.models import Run
from billing.settlement.queries.explaining.stored import read_services
from customers.values.wording import list_names

QUERIES_NAMED = 5
EXCERPT_LENGTH = 120


def queried_hours(query: Query, run: Run | None = None) -> list[BilledHour]:
    """As the published run settled them, or another."""
    run_id = run.pk if run else query.run_id
    keys = (HourKey(run_id, *row) for row in query.hours.values_list("resource", "position"))
    return find_settled_hours(query.customer_id, [run_id], keys)


def newer_run(query: Query) -> Run | None:
    """The month's newest settlement, if that is not the published one."""
    run = Run.settled().filter(month=query.month).first()
    return run if run and run.pk != query.run_id else None


def is_put_right(query: Query, run: Run) -> bool:
    """Whether the run settles anything that the query names in another way, or adjusts the customer's month."""
    return _describe(query, run) != _describe(query, query.run)


def _describe(query: Query, run: Run) -> object:
    draft = run.drafts.filter(customer=query.customer_id).first()
    if not (hours := list(query.hours.values_list("resource", "position"))):
        services = run.services.filter(customer=query.customer_id).values_list("resource", "digest")
        return draft and draft.total_cents, sorted(services)
    settled = {
        (resource_id, at): (service.at("deviation_kwh", at), int(service.amount_cents[at]), service.portions_at(at))
        for service in read_services(run, customer=query.customer_id, resource__in={pk for pk, _ in hours})
        for resource_id, at in hours
        if resource_id == service.result.resource_id and at in service.positions
    }
    return draft and draft.adjustments_cents, settled


def _warn_of_queries(run: Run) -> Iterator[str]:
    queries = list(Query.objects.filter(month=run.month).select_related("customer", "run").order_by("number"))
    unanswered = [query for query in queries if query.is_open]
    for query in unanswered[:QUERIES_NAMED]:
        excerpt = query.reason[:EXCERPT_LENGTH] + "…" * (len(query.reason) > EXCERPT_LENGTH)
        yield f"{query} of {query.customer.name} is still open: “{excerpt}”"
    if others := unanswered[QUERIES_NAMED:]:
        yield f"Also open: {list_names([str(query).lower() for query in others])}."
    accepted = [query for query in queries if query.status == Query.Status.ACCEPTED]
    if left := [f"{str(query).lower()} of {query.customer.name}" for query in accepted if not is_put_right(query, run)]:
        yield f"Accepted, but settled in this run just as on the preliminary statement: {list_names(left)}."


QUERY_SOURCES.append(_warn_of_queries)
