"""To-dos about preliminary statements and their queries."""

from collections.abc import Iterator

from django.db.models import Count, Q
from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.console.queries.months.board import Board
from billing.console.queries.to_do import ToDo
from billing.disputes.models import PreliminaryNotice, Query
from billing.invoices.models import Preliminary
from billing.settlement.models import IssuedRun
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.platform.mail.causes import split_mail_failure


def customers_queries(actor: Actor, board: Board) -> Iterator[ToDo]:
    counts = Query.undecided().aggregate(open=Count("pk"), unanswered=Count("pk", filter=Q(awaits_staff=True)))
    if count := counts["open"]:
        title = f"{count:,} {pluralize(count, 'query is,queries are')} open on preliminary statements"
        detail = f"Awaiting our answer: {counts['unanswered']:,}. A correction before the issue needs no resettlement."
        yield ToDo(title, detail, "Answer", reverse("disputes:queries"), Right.EDIT)
    # Once the month is billed or published again, such mail is of no more use.
    standing, billed = Preliminary.all_standing(), IssuedRun.objects.values("month")
    failed = PreliminaryNotice.objects.filter(Q(preliminary__in=standing) | Q(query__isnull=False), state="failed")
    failed = failed.exclude(preliminary__month__in=billed).exclude(query__month__in=billed)
    if notice := failed.select_related("preliminary", "query").first():
        if notice.preliminary:
            about, url = str(notice.preliminary), reverse("disputes:preliminary", args=[notice.preliminary.month])
        else:
            about, url = str(notice.query).lower(), reverse("disputes:query", args=[notice.query_id])
        cause, _ = split_mail_failure(notice.failure)
        yield ToDo(f"Mail about {about} could not be sent", cause, "See why", url, Right.EDIT, "bad")
