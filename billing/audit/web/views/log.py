import re
from typing import Any, get_args
from urllib.parse import urlencode

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.audit.queries.log.changes import FieldChange, tell_entries
from billing.audit.queries.log.naming import Names
from billing.audit.queries.log.searching import Found, Search, list_actions, plainly, search_log
from billing.audit.queries.log.subjects import find_model, find_subject, subject_url
from billing.invoices.models import Invoice
from customers.access.actors import Channel, ProviderRequest
from customers.models import Activity, Provider
from customers.platform.activity import FIRST_HASH
from customers.platform.log_actions import name_action
from customers.values.months import Month
from customers.values.wording import label_of
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField
from customers.web.paging import page_of
from customers.web.staff import READ, staff_page, staff_view

CHANNELS = {name: name.capitalize() for name in get_args(Channel)} | {
    "admin": "Staff pages",
    "api": "API",
    "task": "Background work",
}
CHANGES_IN_A_ROW = 4


class LogFilter(PageForm):
    text = forms.CharField(
        label="Words",
        required=False,
        max_length=200,
        widget=forms.TextInput({"placeholder": "A name, number or amount"}),
    )
    person = forms.CharField(required=False, max_length=200, widget=forms.TextInput({"placeholder": "Name or email"}))
    action = forms.CharField(required=False, max_length=60, widget=forms.Select)
    channel = forms.ChoiceField(required=False, choices=[("", "Any"), *CHANNELS.items()])
    first_date = DayField(label="From", required=False)
    last_date = DayField(label="To", required=False)
    subject_type = forms.CharField(required=False, max_length=60, widget=forms.HiddenInput)
    subject_id = forms.CharField(required=False, max_length=40, widget=forms.HiddenInput)

    def __init__(self, data: Any, actions: list[str]) -> None:
        super().__init__(data)
        named = sorted(((action, name_action(action)) for action in actions), key=lambda choice: choice[1])
        self.fields["action"].widget.choices = [("", "Any"), *named]

    def clean(self) -> None:
        first, last = self.cleaned_data.get("first_date"), self.cleaned_data.get("last_date")
        if first and last and last < first:
            self.add_error("last_date", "This is before the first date.")


@staff_view(methods=READ)
def show_log(request: ProviderRequest) -> HttpResponse:
    provider = request.actor.provider
    form = LogFilter(request.GET, list_actions(provider))
    before = int(text) if re.fullmatch(r"[0-9]{1,18}", text := request.GET.get("before", "")) else None
    search = Search(before=before, **form.cleaned_data) if form.is_valid() else None
    found = search_log(provider, search) if search else Found([], None)
    words = plainly(search.text).split() if search else []
    rows = []
    for entry, changes, _, documents in found.matches:
        # What was searched for, and then what was changed.
        asked = [one for one in changes if any(word in plainly(one.sentence) for word in words)]
        changed = [one for one in changes if _is_news(one) and one not in asked]
        who, told = entry.actor_name.rpartition(" <")[0] or entry.actor_name, asked + changed
        rows.append(
            (entry, who, CHANNELS.get(entry.channel), documents, told[:CHANGES_IN_A_ROW], told[CHANGES_IN_A_ROW:])
        )
    subject = _describe(form.cleaned_data.get("subject_type", ""), form.cleaned_data.get("subject_id", ""))
    return staff_page(
        request,
        "audit/log.html",
        "Activity log",
        form=form,
        found=found,
        rows=rows,
        before=before,
        export_url=search and _export_url(provider, search),
        **subject,
    )


@staff_view(methods=READ)
def show_entry(request: ProviderRequest, sequence: int) -> HttpResponse:
    entry = get_object_or_404(Activity, sequence=sequence)
    [(changes, issued)] = tell_entries([entry.entry], Names())
    documents = Invoice.objects.filter(sequence__gte=issued.start, sequence__lt=issued.stop).order_by("sequence")
    return staff_page(
        request,
        "audit/entry.html",
        f"Entry {entry.sequence:,}",
        crumbs=[("Activity log", reverse("audit:log"))],
        entry=entry,
        action_name=name_action(entry.action),
        channel=CHANNELS.get(entry.channel),
        changes=changes,
        documents=page_of(request.GET, documents.defer("energy_accounts"), 25),
        has_before=any(change.before is not None for change in changes),
        has_after=any(change.after is not None for change in changes),
        previous_hash=Activity.objects.filter(sequence=sequence - 1).values_list("hash", flat=True).first(),
        first_hash=FIRST_HASH if sequence == 1 else "missing",
        **_describe(entry.subject_type, entry.subject_id),
    )


def _is_news(change: FieldChange) -> bool:
    """The row already says who did it, when and why."""
    return None not in (change.before, change.after) and not change.key.startswith(("decided_", "outcome_reason"))


def _export_url(provider: Provider, search: Search) -> str:
    """For the months that the search covers."""
    oldest = Activity.objects.values_list("occurred_at", flat=True).last()
    first, last = search.first_date or provider.local_date(oldest), search.last_date or provider.local_date()
    months = {"first_month": Month.of(min(first, last)), "last_month": Month.of(last)}
    return reverse("audit:exports", query={"kind": "log", **months, "search": urlencode(search.stored())})


def _describe(subject_type: str, subject_id: str) -> dict[str, Any]:
    if not subject_type:
        return {}
    model, subject = find_model(subject_type), find_subject(subject_type, subject_id)
    noun = model._meta.verbose_name if model else subject_type
    return {
        "subject_name": f"{noun} {label_of(subject)}"
        if subject
        else f"a {noun} that is no longer stored"
        if subject_id
        else f"every {noun}",
        "subject_url": subject_url(subject) if subject else None,
    }
