"""How a document reads: its sections, summary and notices. The PDF and the pages both show this."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from django.db.models import TextField
from django.db.models.functions import Cast

from billing.invoices.models import Invoice, InvoiceLine
from billing.invoices.queries.documents.remainders import remainder_at_issue
from billing.invoices.queries.documents.terms import Terms, terms_at_issue
from billing.settlement.models import PeakClass, Run
from billing.settlement.models.line_kinds import TREATMENTS, LineKind
from customers.values.dates import show_long_day
from customers.values.months import Month
from customers.values.units import show_money

SUMMARIES = {kind.value: kind.treatment.summary or kind.label for kind in LineKind}
LABELS = {kind.value: kind.label for kind in LineKind}
OF_THE_MONTH = frozenset(InvoiceLine.OF_THE_MONTH)


class Brief(NamedTuple):
    """What the totals need of a line. A page reads this of every line, and the rest only of those that it shows."""

    month_text: str | None
    run_id: int | None
    kind: str
    resource_code: str
    tariff_code: str
    amount_cents: int
    penalty_cents: int
    kwh: int | None
    previous_cents: int | None


@dataclass(frozen=True)
class Group:
    """A resource on a tariff, or the lines of one kind that belong to no resource."""

    title: str
    tariff_code: str
    lines: list[InvoiceLine]  # those that are shown
    total_cents: int  # of them all


@dataclass(frozen=True)
class Section:
    """The lines of one service month and run."""

    title: str
    run: Run | None
    is_difference: bool
    is_carried: bool  # a small difference from another month
    briefs: list[Brief]
    groups: list[Group]  # those with a line that is shown

    @property
    def total_cents(self) -> int:
        return sum(line.amount_cents for line in self.briefs)

    def name_tariff(self, code: str) -> str:
        """As the run froze it, so that a document never changes."""
        frozen = self.run.manifest.tariffs.get(code) if self.run and code else None
        return frozen.definition.name if frozen else code

    @property
    def named_groups(self) -> list[tuple[Group, str]]:
        return [(group, self.name_tariff(group.tariff_code)) for group in self.groups]

    @property
    def is_partly_shown(self) -> bool:
        return sum(len(group.lines) for group in self.groups) < len(self.briefs)


@dataclass(frozen=True)
class Layout:
    invoice: Invoice
    sections: list[Section]
    terms: Terms

    @property
    def shows_due_date(self) -> bool:
        """A credit has one only while some of it is left to be paid."""
        invoice = self.invoice
        return invoice.is_invoiced and not invoice.cancels_id and not (invoice.is_credit and not self.terms.cents)

    @property
    def left_cents(self) -> int:
        """The total less its deductions, signed as they are."""
        return self.invoice.total_cents + sum(part.cents for part in self.terms.deductions)

    @property
    def shown_lines(self) -> list[InvoiceLine]:
        return [line for section in self.sections for group in section.groups for line in group.lines]

    @property
    def addressee(self) -> str:
        return "Bill to" if self.invoice.is_invoiced else "Statement for"

    @cached_property
    def pdf_notice(self) -> str:
        """Beside today's terms, if those of the PDF differ."""
        invoice = self.invoice
        printed = sorted(part.cents for part in remainder_at_issue(invoice).deductions)
        if invoice.is_cancelled or printed == sorted(part.cents for part in self.terms.deductions):
            return ""
        return f"These are today's figures. The PDF shows them as they stood on {show_long_day(invoice.issue_date)}."

    @property
    def summary(self) -> list[tuple[str, int]]:
        cents: Counter[str] = Counter()
        for section in self.sections:
            for line in section.briefs:
                cents[section.title if section.is_carried else SUMMARIES[line.kind]] += line.amount_cents
        return list(cents.items())

    @property
    def notices(self) -> list[str]:
        invoice, notices = self.invoice, []
        if invoice.replaces:
            notices.append(f"This replaces {_cite(invoice.replaces)}, which is cancelled. {self._what_stays}")
        elif invoice.cancels and not invoice.is_invoiced:
            notices.append(f"This cancels {_cite(invoice.cancels)}, and {invoice.cancels.replacement} replaces it.")
        if invoice.kind == Invoice.Kind.RESETTLEMENT and invoice.month:
            earlier = f", first billed on {_cite(invoice.corrects)}," if invoice.corrects else ""
            notices.append(
                f"{invoice.month.label}{earlier} has been settled again. "
                f"This document is for the difference {'and its interest' if self.has_interest else 'alone'}, "
                "and earlier ones still stand."
            )
        elif invoice.corrects:
            notices.append(f"This relates to {_cite(invoice.corrects)}.")
        # A reissue's note is its first issue's, and then the reason for each reissue.
        first_note = "" if invoice.cancels else invoice.first_issue.note
        if first_note:
            notices.append(first_note)
        if reason := invoice.note.removeprefix(first_note).strip():
            notices.append(f"Reason{' for the reissue' if first_note else ''}: {reason}")
        return notices

    @property
    def _what_stays(self) -> str:
        invoice, earlier = self.invoice, self.invoice.replaces
        if not (earlier and invoice.is_invoiced and invoice.total_cents > 0):
            return "The amounts are the same."
        if invoice.due_date == earlier.due_date:
            return "The amounts and the due date are the same."
        return f"The amounts are the same, and the due date has moved from {show_long_day(earlier.due_date)}."

    @property
    def estimates_notice(self) -> str:
        if not (count := self.invoice.estimated_hours):
            return ""
        hours = "1 resource-hour was" if count == 1 else f"{count:,} resource-hours were"
        return (
            f"{hours} settled on estimated values, which the hourly detail marks. "
            "If actual values replace them, any difference is billed or credited."
        )

    @property
    def key_to_lines(self) -> str:
        lines = [line for section in self.sections for line in section.briefs]
        notes = ["A positive amount is a charge and a negative one a credit."]
        if self.invoice.kind == Invoice.Kind.CANCELLATION:
            notes.append("Each line is that of the cancelled document, with its signs reversed.")
        elif any(line.kwh is not None for line in lines):
            notes.append("Positive MWh are long (energy left in the system) and negative MWh short.")
        if self.invoice.kind == Invoice.Kind.MONTHLY:
            own = sum(line.penalty_cents for line in lines if line.month_text == self.invoice.month)
            notes += [f"The month's amounts include {show_money(own)} of penalties."] if own else []
        if self.has_interest:
            notes.append(
                "Interest on a difference runs from the day after the month's first invoice was due, "
                "and joins the balance at each quarter's end."
            )
        return " ".join(notes)

    @property
    def has_interest(self) -> bool:
        return LineKind.INTEREST in {line.kind for section in self.sections for line in section.briefs}

    @cached_property
    def accounts(self) -> list[dict[str, Any]]:
        labels = dict(PeakClass.choices)
        return [{**own, "peak_class": labels[own["peak_class"]]} for own in self.invoice.energy_accounts]

    @cached_property
    def has_prior_period(self) -> bool:
        return any(own["prior_period_kwh"] for own in self.invoice.energy_accounts)


def lay_out(invoice: Invoice, terms: Terms | None = None, shown: slice = slice(None)) -> Layout:
    """Reads only what was fixed at issue, unless it is given today's `terms`. Totals are of every line."""
    named = invoice.lines.annotate(month_text=Cast("month", TextField()))
    briefs = list(map(Brief._make, named.values_list(*Brief._fields)))
    lines = dict(enumerate(invoice.lines.all()[shown], shown.start or 0))
    runs = Run.objects.only("month", "number").in_bulk({line.run_id for line in briefs if line.run_id})
    sections, start = [], 0
    for (month_text, run_id, of_the_month), same in groupby(briefs, _section_key):
        own, month = list(same), Month(month_text) if month_text else None
        is_difference = of_the_month and own[0].previous_cents is not None
        if month and of_the_month:
            title = f"Correction to {month.label}" if is_difference else f"Service in {month.label}"
        else:
            title = ", ".join(filter(None, [LABELS[own[0].kind], month and month.label]))
        if invoice.kind == Invoice.Kind.CANCELLATION:
            title += ", reversed"
        is_carried = of_the_month and month != invoice.month
        sections.append(Section(title, runs.get(run_id), is_difference, is_carried, own, _group(own, start, lines)))
        start += len(own)
    return Layout(invoice, sections, terms or terms_at_issue(invoice))


def _group(briefs: list[Brief], start: int, lines: dict[int, InvoiceLine]) -> list[Group]:
    """`lines` are those that are shown, by their place in the document. The first of `briefs` has the place `start`."""
    groups = []
    for (title, tariff_code), same in groupby(briefs, _group_key):
        own = list(same)
        if shown := [lines[at] for at in range(start, start + len(own)) if at in lines]:
            groups.append(Group(title, tariff_code, shown, sum(line.amount_cents for line in own)))
        start += len(own)
    return groups


def _cite(invoice: Invoice) -> str:
    return f"{invoice.number} of {show_long_day(invoice.issue_date)}"


def _section_key(line: Brief) -> tuple[Any, Any, bool]:
    return line.month_text, line.run_id, line.kind in OF_THE_MONTH


def _group_key(line: Brief) -> tuple[str, str]:
    if line.resource_code:
        return line.resource_code, line.tariff_code
    return TREATMENTS[line.kind].group, ""
