"""The kinds of to-do. To add one, write a function that yields them in a fixed number of queries, and list it."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from django.db.models import Count, Q
from django.template.defaultfilters import pluralize
from django.urls import reverse

from billing.console.queries.home.books import books_to_close
from billing.console.queries.home.completeness import stranded_instalments, unbilled_energy, why_held_up
from billing.console.queries.home.corrections import (
    billed_elsewhere_too,
    ended_accounts,
    refund_orders,
    unbilled_months,
    undistributed_pool,
)
from billing.console.queries.home.drop_folder import dropped_files
from billing.console.queries.home.feed import billing_feed
from billing.console.queries.home.preliminaries import customers_queries
from billing.console.queries.months.board import Board
from billing.console.queries.months.status import Stage
from billing.console.queries.months.steps import next_step
from billing.console.queries.to_do import MONTHS_NAMED, ToDo
from billing.disputes.models import Dispute, Notice
from billing.disputes.queries.credits import wrongly_credited
from billing.intake.models import Finding
from billing.intake.queries.validation.summary import summarise_data
from billing.invoices.models import Dispatch, Hold, IssueRequest
from billing.invoices.queries.deciders import why_not_decider
from billing.invoices.queries.treatments import Treatments, name_documents
from billing.receivables.models import WriteOffRequest
from billing.receivables.queries.accruals import list_overcharged
from billing.receivables.queries.ageing import list_overdue_cents
from billing.receivables.queries.write_offs import excess_written_off, why_not_approver
from billing.settlement.models import IssuedRun
from billing.settlement.queries.events.listing import waiting_requests
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.models import Billing, Customer
from customers.platform.failures import split_failure
from customers.platform.mail.causes import split_mail_failure
from customers.queries.clocks import say_kept_clock
from customers.values.units import show_money
from customers.values.wording import count_of, list_names


def month_ends(actor: Actor, board: Board) -> Iterator[ToDo]:
    by_stage = defaultdict(list)
    for status in reversed(board.statuses):
        if status.in_turn and (to_do := next_step(status)):
            if status.outdated_run:
                first, *others = status.outdated_run.found_changes
                to_do = replace(to_do, detail=f"{first}{' Other inputs changed too.' if others else ''} {to_do.detail}")
            by_stage[status.stage].append((status, to_do))
    for stage, pairs in by_stage.items():
        if len(pairs) > MONTHS_NAMED:
            title = f"{len(pairs)} months: {stage.label.lower()}"
            detail = f"The first is {pairs[0][0].month.label}, and the last {pairs[-1][0].month.label}."
            yield replace(pairs[0][1], title=title, detail=detail, action="See them", url=reverse("console:months"))
            continue
        for status, to_do in pairs:
            deciding = stage == Stage.TO_APPROVE and actor.can(Right.APPROVE)
            bar = why_not_decider(actor, status.run) if deciding and status.run else None
            bar = bar or why_held_up(status)
            yield replace(to_do, detail=bar, right=None) if bar else to_do


def failed_issues(actor: Actor, board: Board) -> Iterator[ToDo]:
    approved = [status.run for status in board.statuses if status.stage == Stage.APPROVED]
    for request in IssueRequest.objects.filter(run__in=approved).exclude(failure="").select_related("run"):
        cause, url = split_failure(request.failure)[0], reverse("console:issue", args=[request.run_id])
        yield ToDo(f"{request.run.month.label} could not be issued", cause, "See why", url, Right.ISSUE, "bad")


def suspect_values(actor: Actor, board: Board) -> Iterator[ToDo]:
    month = board.closing.month
    if count := summarise_data(actor.provider, month).open_warnings:
        title = f"{count_of(count, 'warning')} of suspect values in {month.label}"
        detail = "Correct the values, or accept them with a reason. A warning does not stop the month."
        yield ToDo(title, detail, "See the work list", reverse("intake:month", args=[month]), Right.EDIT, "warn")


def lost_precision(actor: Actor, board: Board) -> Iterator[ToDo]:
    rounded = Finding.objects.filter(~Finding.is_accepted(), kind=Finding.Kind.ROUNDED)
    if months := sorted(set(rounded.values_list("month", flat=True))):
        title = f"Readings lost precision in {list_names([month.label for month in months], MONTHS_NAMED)}"
        detail = (
            "An earlier version rounded them to whole kWh before they were multiplied or added. "
            "Read their kept files again, or accept them with a reason."
        )
        yield ToDo(title, detail, "See the work list", reverse("intake:month", args=[months[0]]), Right.EDIT, "warn")


def held_invoices(actor: Actor, board: Board) -> Iterator[ToDo]:
    held = defaultdict(list)
    for month, customer_id in Hold.active().order_by("month").values_list("month", "customer"):
        held[month].append(customer_id)
    if not held:
        return
    treatments = Treatments(list(held))
    for month, ids in held.items():
        noun = name_documents(treatments.of(pk, month) for pk in ids)
        title = f"{count_of(len(ids), noun)} for {month.label} {pluralize(ids, 'is,are')} held"
        url = f"{reverse('console:month', args=[month])}#issue"
        yield ToDo(title, f"A held {noun} is not issued until it is released.", "See why", url, Right.ISSUE, "warn")


def failed_mail(actor: Actor, board: Board) -> Iterator[ToDo]:
    failed = Dispatch.objects.filter(state=Dispatch.State.FAILED)
    counts = failed.aggregate(all=Count("pk"), invoiced=Count("pk", filter=Q(invoice__billing=Billing.INVOICED)))
    url = f"{reverse('invoices:list')}?delivery=failed"
    if count := counts["invoiced"]:
        title = f"{count_of(count, 'invoice')} could not be sent"
        yield ToDo(title, "Each says why, and can be sent again.", "See why", url, Right.ISSUE, "bad")
    if count := counts["all"] - counts["invoiced"]:
        title = f"{count_of(count, 'statement')} could not be printed"
        yield ToDo(title, "Each says why, and can be tried again.", "See why", url, Right.ISSUE, "bad")
    if count := Dispatch.objects.filter(state=Dispatch.State.NO_ADDRESS).count():
        title = f"{count_of(count, 'invoice')} {pluralize(count, 'was,were')} not sent, for lack of an email address"
        detail = "Give the customer a billing email and send it again, or record that it went another way."
        yield ToDo(title, detail, "See which", f"{reverse('invoices:list')}?delivery=no_address", Right.ISSUE, "warn")


def return_requests(actor: Actor, board: Board) -> Iterator[ToDo]:
    if count := waiting_requests().count():
        title = f"{count_of(count, 'request')} for return energy {pluralize(count, 'awaits,await')} an answer"
        detail = "Only approved return energy is settled."
        yield ToDo(title, detail, "Answer", reverse("settlement:return_requests"), Right.EDIT)


def disputes(actor: Actor, board: Board) -> Iterator[ToDo]:
    queue = reverse("disputes:queue")
    late = Q(deadline_date__lt=actor.provider.local_date())
    counts = Dispute.undecided().aggregate(
        open=Count("pk"), unanswered=Count("pk", filter=Q(awaits_staff=True)), late=Count("pk", filter=late)
    )
    if count := counts["open"]:
        title = f"{count:,} dispute{pluralize(count, ' is,s are')} open"
        detail = f"Awaiting our answer: {counts['unanswered']:,}. Past the deadline: {counts['late']:,}."
        yield ToDo(title, detail, "Open the queue", queue, Right.EDIT, "bad" if counts["late"] else "info")
    if count := Dispute.uncredited().count():
        title = f"{count:,} upheld dispute{pluralize(count, ' awaits its credit,s await their credits')}"
        detail = "Put the cause right, resettle the month, and link the document."
        yield ToDo(title, detail, "See them", f"{queue}?show=to_credit", Right.EDIT, "warn")
    for dispute in wrongly_credited():
        title = f"{dispute} is linked to a document that does not pay it"
        detail = "The customer was told that it is credited in full. Unlink it, and link what does pay it."
        yield ToDo(title, detail, "Open it", reverse("disputes:dispute", args=[dispute.pk]), Right.EDIT, "bad")
    if notice := Notice.objects.filter(state=Notice.State.FAILED).select_related("dispute").first():
        title, url = f"Mail about {str(notice.dispute).lower()} could not be sent", "disputes:dispute"
        cause, _ = split_mail_failure(notice.failure)
        yield ToDo(title, cause, "See why", reverse(url, args=[notice.dispute_id]), Right.EDIT, "bad")


def overdue_invoices(actor: Actor, board: Board) -> Iterator[ToDo]:
    if amounts := list_overdue_cents(actor.provider.local_date()):
        title = f"{len(amounts):,} invoice{pluralize(amounts, ' is,s are')} overdue"
        detail = f"{show_money(sum(amounts))} in all, leaving out what is disputed."
        yield ToDo(title, detail, "See who owes", reverse("receivables:ageing"), Right.EDIT, "warn")


def overcharged_interest(actor: Actor, board: Board) -> Iterator[ToDo]:
    if accruals := list_overcharged(actor.provider.local_date()):
        title = f"Too much late interest was charged on {len(accruals):,} invoice{pluralize(accruals)}"
        detail = f"{show_money(-sum(own.due_cents for own in accruals))} is to be credited."
        yield ToDo(title, detail, "Credit it", reverse("receivables:interest"), Right.ISSUE, "warn")


def excess_write_offs(actor: Actor, board: Board) -> Iterator[ToDo]:
    excess = excess_written_off()
    for customer in Customer.objects.filter(pk__in=excess):
        title = f"{customer.name} has {show_money(excess[customer.pk])} too much written off"
        url = reverse("receivables:customer", args=[customer.pk])
        yield ToDo(title, "The debt has since been corrected or paid.", "Reverse it", url, Right.APPROVE, "warn")


def write_offs(actor: Actor, board: Board) -> Iterator[ToDo]:
    if waiting := list(WriteOffRequest.waiting()):
        title = f"{len(waiting):,} write-off{pluralize(waiting, ' awaits,s await')} approval"
        detail = f"{show_money(sum(request.amount_cents for request in waiting))} in all."
        right = None if all(why_not_approver(actor, request) for request in waiting) else Right.APPROVE
        yield ToDo(title, detail, "Decide", reverse("receivables:write_offs"), right)


def kept_clocks(actor: Actor, board: Board) -> Iterator[ToDo]:
    """Until the month is issued. After that, each of its runs still says so."""
    months = actor.provider.kept_clocks.keys()
    issued = set(IssuedRun.objects.filter(month__in=months).values_list("month", flat=True)) if months else set()
    for month in sorted(months - issued)[:MONTHS_NAMED]:
        title, url = f"{month.label} is counted on an older clock", reverse("console:month", args=[month])
        yield ToDo(title, say_kept_clock(actor.provider, month) or "", "Open the month", url, Right.EDIT, "warn")


KINDS: list[Callable[[Actor, Board], Iterable[ToDo]]] = [
    refund_orders,
    failed_issues,
    billed_elsewhere_too,
    unbilled_months,
    unbilled_energy,
    dropped_files,
    customers_queries,
    month_ends,
    stranded_instalments,
    suspect_values,
    lost_precision,
    kept_clocks,
    held_invoices,
    failed_mail,
    billing_feed,
    return_requests,
    overdue_invoices,
    overcharged_interest,
    write_offs,
    excess_write_offs,
    ended_accounts,
    undistributed_pool,
    disputes,
    books_to_close,
]


def list_to_dos(actor: Actor, board: Board) -> tuple[list[ToDo], list[ToDo]]:
    """Those that this person can do, and those that wait on others."""
    own: list[ToDo] = []
    others: list[ToDo] = []
    for kind in KINDS:
        for to_do in kind(actor, board):
            (own if to_do.right and actor.can(to_do.right) else others).append(to_do)
    return own, others
