"""One dispute in the admin: its page, and what staff do with it."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from billing.disputes.actions.assigning import assign_dispute
from billing.disputes.actions.deciding import decide_dispute
from billing.disputes.actions.escrow import record_escrow
from billing.disputes.actions.linking import link_credit, unlink_credit
from billing.disputes.actions.notices import resend_notices, unsent_notices
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Case, Dispute
from billing.disputes.queries.credits import find_overstated, links_of
from billing.disputes.queries.escrow import held_cents, unpaid_cents, why_no_escrow
from billing.disputes.queries.hours import disputed_hours
from billing.disputes.queries.limits import other_disputes
from billing.disputes.queries.visibility import read_thread, takes_replies, visible_disputes
from billing.disputes.web.downloads import download_attachment
from billing.disputes.web.forms.disputes import (
    AssignmentForm,
    CreditForm,
    EscrowForm,
    MessageForm,
    OutcomeForm,
    UnlinkForm,
)
from billing.disputes.web.remedies import list_remedies
from billing.disputes.web.views.queue import queue_crumb
from billing.invoices.models import Preliminary
from billing.periods.web.notices import tell_if_closed
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_page, staff_view, submit_form

Act = Callable[[dict[str, Any]], object]


@staff_view()
def show_dispute(request: ProviderRequest, pk: int) -> HttpResponse:
    return _show(request, _find(request, pk))


@staff_view()
def get_attachment(request: ProviderRequest, pk: int) -> FileResponse:
    return download_attachment(request.actor, pk)


@staff_view(Right.EDIT, methods=POST)
def reply(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute, form = _find(request, pk), MessageForm(request.POST, request.FILES)
    done = submit_message(request, dispute, form, then=_address(dispute))
    return done or _show(request, _find(request, pk), message_form=form)


def submit_message(request: ProviderRequest, case: Case, form: MessageForm, *, then: str) -> HttpResponse | None:
    # Anything but the button that says so stays internal.
    internal = request.POST.get("to") != "customer"

    def act(typed: dict[str, Any]) -> Done:
        post_message(request.actor, case, internal=internal, **typed)
        return Done("Added an internal note." if internal else "Sent to the customer.", then=then)

    done: HttpResponse | None = submit_form(request, form, act)
    return done


@staff_view(Right.EDIT, methods=POST)
def assign(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = _find(request, pk)
    return _submit(
        request,
        dispute,
        "assignment_form",
        AssignmentForm(dispute, request.POST),
        lambda data: assign_dispute(request.actor, dispute, **data),
        "Saved the owner and deadline.",
    )


@staff_view(Right.EDIT, methods=POST)
def credit(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = _find(request, pk)
    return _submit(
        request,
        dispute,
        "credit_form",
        CreditForm(dispute, request.POST),
        lambda data: link_credit(request.actor, dispute, data["document"]),
        "Linked the document.",
    )


@staff_view(Right.EDIT)
def unlink(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = _find(request, pk)
    form = UnlinkForm(dispute, posted(request))
    return _form_page(
        request,
        dispute,
        "Unlink a document",
        form,
        lambda data: unlink_credit(request.actor, dispute, **data),
        submit="Unlink and tell the customer",
        intro="The document itself stands. Its amount is again to be credited in this dispute"
        + (", and is not overdue." if dispute.invoice.is_invoiced else "."),
        blocker=None if form.links else "No document is linked to this dispute.",
    )


@staff_view(Right.EDIT, methods=POST)
def resend(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = _find(request, pk)
    send_again(request, dispute)
    return redirect(_address(dispute))


def send_again(request: ProviderRequest, subject: Case | Preliminary) -> None:
    with attempt(request):
        count = resend_notices(request.actor, subject)
        messages.success(request, "The mail is on its way again." if count else "No mail has failed.")


@staff_view(Right.EDIT)
def decide(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = _find(request, pk)
    intro = f"{dispute.customer.name} disputes {show_money(dispute.amount_cents)} of {dispute.invoice}."
    if held := held_cents(dispute):
        intro += (
            f" Of the {show_money(held)} in escrow, what is not upheld is recorded as a payment of the invoice,"
            " and the rest as returned to the customer."
        )
    return _form_page(
        request,
        dispute,
        "Decide",
        OutcomeForm(posted(request), record=dispute),
        lambda data: decide_dispute(request.actor, dispute, **data),
        submit="Close the dispute",
        intro=f"{intro} An outcome is final, and the customer is told at once.",
        template="disputes/decide.html",
        others=other_disputes(dispute),
    )


@staff_view(Right.EDIT)
def escrow(request: ProviderRequest, pk: int) -> HttpResponse:
    dispute = _find(request, pk)

    def act(data: dict[str, Any]) -> None:
        entry = record_escrow(request.actor, dispute, data.pop("sign") * data.pop("amount_cents"), **data)
        tell_if_closed(request, entry.entry_date)

    return _form_page(
        request,
        dispute,
        "Record escrow",
        EscrowForm(posted(request), initial={"entry_date": request.actor.provider.local_date()}),
        act,
        submit="Record",
        intro=f"{show_money(held_cents(dispute))} is held. Escrow is no payment until the outcome releases it.",
        blocker=why_no_escrow(dispute),
    )


def _find(request: ProviderRequest, pk: int) -> Dispute:
    return get_object_or_404(visible_disputes(request.actor), pk=pk)


def _address(dispute: Dispute) -> str:
    return reverse("disputes:dispute", args=[dispute.pk])


def _form_page(
    request: ProviderRequest, dispute: Dispute, title: str, form: PageForm, act: Act, **context: Any
) -> HttpResponse:
    def act_and_return(data: dict[str, Any]) -> str:
        act(dict(data))
        return _address(dispute)

    crumbs = [queue_crumb(), (str(dispute), _address(dispute))]
    return form_page(request, title, form, act_and_return, crumbs=crumbs, **context)


def _submit(request: ProviderRequest, dispute: Dispute, name: str, form: PageForm, act: Act, done: str) -> HttpResponse:
    """For a form on the dispute's own page, which comes back with its errors."""

    def act_and_return(data: dict[str, Any]) -> Done:
        act(data)
        return Done(done, then=_address(dispute))

    return submit_form(request, form, act_and_return) or _show(request, _find(request, dispute.pk), **{name: form})


def _show(request: ProviderRequest, dispute: Dispute, **bound: PageForm) -> HttpResponse:
    hours, today = disputed_hours(dispute), request.actor.provider.local_date()
    has_work = takes_replies(dispute) and request.actor.can(Right.EDIT)
    blank = {
        "message_form": MessageForm(),
        "assignment_form": AssignmentForm(dispute),
        "credit_form": CreditForm(dispute) if dispute.awaits_credit else None,
    }
    return staff_page(
        request,
        "disputes/dispute.html",
        f"{dispute}: {dispute.customer.name}",
        crumbs=[queue_crumb()],
        dispute=dispute,
        thread=read_thread(request.actor, dispute),
        lines=[each.line for each in dispute.lines.select_related("line")],
        hours=hours,
        today=today,
        age_days=((dispute.decided_date or today) - dispute.opened_date).days,
        held_cents=held_cents(dispute),
        unpaid_cents=unpaid_cents(dispute),
        credit_links=links_of(dispute),
        overstated=find_overstated(links_of(dispute)),
        others=other_disputes(dispute),
        escrow_entries=dispute.escrow_entries.all(),
        remedies=list_remedies(dispute, hours) if has_work else [],
        unsent=unsent_notices(dispute),
        **(blank | bound),
    )
