"""The one page on which a table of any kind is uploaded, asked about, previewed and imported."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

from django import forms
from django.contrib import messages
from django.core import signing
from django.http import Http404
from django.http.response import HttpResponseBase
from django.shortcuts import redirect
from django.utils.text import capfirst

from billing.intake.actions.storing import clean_file_name
from billing.intake.actions.tables import importing
from billing.intake.actions.tables.background import NOT_FOUND, HeldFile, kind_path, work_on_table
from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.exporting import export_template
from billing.intake.actions.tables.outcome import Outcome
from billing.intake.models import TableJob
from billing.intake.reading import CHOICES
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import Refused
from customers.platform.files import store_file
from customers.platform.sheets.downloads import FORMATS
from customers.values.units import MONEY_PLACES, to_units
from customers.web.forms.base import PageForm
from customers.web.staff import posted, staff_page, submit_form

SHOWN_ROWS = 500
SHOWN_WARNINGS = 3


class TableForm(PageForm):
    """A new file, or one that was `checked`, with any answers to its questions."""

    file = forms.FileField(
        required=False,
        help_text=f"CSV or XLSX, up to {importing.MAX_MEGABYTES} MB and {importing.MAX_ROWS:,} rows. "
        "You will see what it would change before anything is saved.",
        widget=forms.FileInput({"accept": ".csv,.tsv,.txt,.xlsx,.xls"}),
    )
    checked = forms.CharField(required=False)
    can_ask = forms.BooleanField(required=False)  # the page sends it, and a program does not
    dates = forms.ChoiceField(required=False, choices=CHOICES["dates"])
    decimal = forms.ChoiceField(required=False, choices=CHOICES["decimal"])
    commas = forms.ChoiceField(required=False, choices={"joined": "", "apart": ""})
    sheet = forms.CharField(required=False, strip=False, max_length=500)
    # The line of a repeat to add all the same, or to skip after all. Either leads to a new preview.
    take = forms.IntegerField(required=False, min_value=1, max_value=10**9)
    skip = forms.IntegerField(required=False, min_value=1, max_value=10**9)


def table_page(
    request: ProviderRequest,
    kind: type[RecordTable],
    url: str,
    *,
    then: str = "",
    defaults: Mapping[str, str] | None = None,
    template: str = "intake/table.html",
    on_import: Callable[[Outcome], None] = lambda outcome: None,
    **context: Any,
) -> HttpResponseBase:
    """`url` is the page's own address, and `then` is where an import leads."""
    actor, form, table = request.actor, TableForm(posted(request), request.FILES or None), kind(request.actor)
    if extension := request.GET.get("template"):
        return export_template(actor, kind, extension)
    if form.is_bound or "job" in request.GET:
        actor.require(Right.EDIT)
    signer = signing.Signer(salt=f"table {actor.provider.pk} {kind.slug}")
    job = None if form.is_bound else _find_job(request, kind)

    def show(form: TableForm, **preview: Any) -> HttpResponseBase:
        title = f"Import {kind.title.lower()}" if actor.can(Right.EDIT) else kind.title
        own = {"table": table, "form": form, "job": job, "url": url, "defaults": defaults or {}, "formats": FORMATS}
        return staff_page(request, template, title, **own, **context, **preview)

    def report(outcome: Outcome, held: HeldFile) -> HttpResponseBase:
        if outcome.is_imported:
            _announce(request, outcome, held.name)
            on_import(outcome)
            return redirect(then or url)
        has_choice = outcome.changes or any(repeat.can_take for repeat in outcome.repeats)
        can_go_on = outcome.question or (has_choice and not outcome.faults)
        following = replace(held, digest="" if outcome.question else outcome.digest, step=secrets.token_hex(16))
        checked = signer.sign_object(asdict(following)) if can_go_on else ""
        return show(TableForm(), held=held, checked=checked, **_preview(table, outcome))

    def act(typed: dict[str, Any]) -> HttpResponseBase:
        held = _take_file(request, typed, signer, defaults or {})
        result = work_on_table(actor, kind, held)
        return redirect(f"{url}?job={result.pk}") if isinstance(result, TableJob) else report(result, held)

    if job and job.outcome:
        return report(Outcome.from_dict(job.outcome), HeldFile(**job.file))
    return submit_form(request, form, act) or show(form)


def _find_job(request: ProviderRequest, kind: type[RecordTable]) -> TableJob | None:
    if (pk := request.GET.get("job")) is None:
        return None
    if job := pk.isdecimal() and len(pk) < 18 and TableJob.objects.filter(pk=int(pk), kind=kind_path(kind)).first():
        return job
    raise Http404


def _take_file(
    request: ProviderRequest, typed: dict[str, Any], signer: signing.Signer, defaults: Mapping[str, str]
) -> HeldFile:
    answers = {option: typed[option] for option in importing.FIXES if typed[option]}
    if upload := typed["file"]:
        importing.check_size(upload.size)
        sha256 = store_file(request.actor.provider, upload)
        name, step = clean_file_name(upload.name), secrets.token_hex(16)
        return HeldFile(sha256, name, answers, dict(defaults), step, can_ask=typed["can_ask"])
    try:
        held = HeldFile(**signer.unsign_object(typed["checked"]))
    except signing.BadSignature:
        raise Refused(NOT_FOUND if typed["checked"] else "Choose a file.", field="file") from None
    if typed["take"] or typed["skip"]:
        return replace(held, digest="", taken_lines=sorted({*held.taken_lines, typed["take"]} - {typed["skip"], None}))
    return replace(held, answers=held.answers | answers)


def _announce(request: ProviderRequest, outcome: Outcome, name: str) -> None:
    messages.success(request, f"Imported {name}: {outcome.summary}.")
    said = outcome.warning_summaries
    for warning in said[:SHOWN_WARNINGS]:
        messages.warning(request, str(capfirst(warning)))
    if more := len(said[SHOWN_WARNINGS:]):
        messages.warning(request, f"And {more:,} more, as in the preview.")


def _preview(table: RecordTable, outcome: Outcome) -> dict[str, Any]:
    def shown(name: str, text: str) -> str:
        return text and table.fields[name].widget.show(text)

    # Changes to stored records deserve the closer look, so all of them show, and of the new rows those with a warning.
    warned = {warning.line for warning in outcome.warnings}
    added = sorted((one for one in outcome.changes if not one.before), key=lambda one: one.line not in warned)
    added = sorted(added[:SHOWN_ROWS], key=lambda one: one.line)
    columns = {name: column for name, column in table.fields.items() if any(one.after[name] for one in added)}
    numbers = {name for name, column in columns.items() if column.widget.holds in ("number", "money")}
    money = [name for name, column in table.fields.items() if column.widget.holds == "money"]
    cents = [to_units(one.after[name], MONEY_PLACES) for one in outcome.changes for name in money]
    sums = sum(one for one in cents if one > 0), -sum(one for one in cents if one < 0)
    # A repeat that may be no repeat always shows. Its warning stands beside it, and not among the others.
    sure = [one for one in outcome.repeats if one.is_sure and not one.is_taken]
    hidden = {one.line for one in sure[SHOWN_ROWS:]}
    repeats = [one for one in outcome.repeats if one.line not in hidden]
    said = {(one.line, one.why) for one in outcome.repeats}
    warnings = [one for one in outcome.warnings if (one.line, one.message) not in said]
    return {
        "outcome": replace(outcome, faults=outcome.faults[:SHOWN_ROWS], warnings=warnings),
        "repeats": [
            (one, list(dict.fromkeys(shown(name, text) for name, text in one.texts.items() if text and name != "note")))
            for one in sorted(repeats, key=lambda one: one.is_sure and not one.is_taken)
        ],
        "hidden_repeats": len(hidden),
        "fault_count": len(outcome.faults),
        "sums": zip(table.sum_labels, sums, strict=False),
        "headings": [(name, name in numbers) for name in columns],
        "added": [
            (one.line, one.line in warned, [(shown(name, one.after[name]), name in numbers) for name in columns])
            for one in added
        ],
        "changed": [
            (
                one.line,
                [shown(key, one.after[key]) for key in table.key_columns],
                name,
                shown(name, old),
                shown(name, new),
            )
            for one in outcome.changes
            for name, old, new in (one.differences if one.before else ())
        ],
    }
