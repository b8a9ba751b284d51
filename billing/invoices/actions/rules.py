"""The rules of numbering, and of the go-live month, which divides months billed elsewhere from those billed here."""

from django.db.models import Sum

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.series import could_clash, statement_series
from billing.invoices.queries.moving_in import stranded_months
from billing.settlement.models import AccountEntry, IssuedRun
from billing.settlement.queries.turns import skipped_months
from customers.actions.providers import SettingRule
from customers.models import Billing, Provider
from customers.values.months import Month
from customers.values.wording import count_of


class GoLiveRule(SettingRule, field="go_live_month"):
    def stays_open(self, provider: Provider) -> bool:
        """Until it is known which of the months before the first issue are billed here."""
        first = _first_issues(billed_elsewhere=False)[:1]
        if provider.go_live_month is None:
            stranded = stranded_months(provider)
            return bool(skipped_months(provider)) or any(stranded and stranded[0] < month for month in first)
        return any(provider.go_live_month < month for month in first)

    def why_not(self, provider: Provider) -> str | None:
        month = provider.go_live_month
        if (elsewhere := _first_issues(billed_elsewhere=True)) and (month is None or month <= elsewhere[-1]):
            return f"{elsewhere[-1].label} is recorded as billed elsewhere, so choose a later month."
        if month and (here := _first_issues(billed_elsewhere=False)) and month > here[0]:
            return f"{here[0].label} was issued from Deadband, so choose that month or an earlier one."
        stored = Provider.objects.get(pk=provider.pk).go_live_month
        if month and stored and month > stored:
            return None
        if stranded := stranded_months(provider):
            return (
                f"{stranded[-1].label} has totals that you billed elsewhere, so choose a later month. "
                "If you did not bill them, first clear them under Moving in."
            )
        return _why_openings_stay(month, stored) if stored else None


def _why_openings_stay(month: Month | None, stored: Month) -> str | None:
    """A balance brought in at go-live holds the months before it, which issuing them would post again."""
    openings = AccountEntry.objects.filter(kind=AccountEntry.Kind.OPENING, counts_from_month=stored)
    if month is None or IssuedRun.objects.filter(billed_elsewhere=False).exists():
        return None
    if not (count := openings.order_by().values("account").annotate(sum_kwh=Sum("kwh")).exclude(sum_kwh=0).count()):
        return None
    return (
        f"The opening balance of {count_of(count, 'energy account')} for {stored.label} already holds the months "
        f"before it. First enter 0 for {stored.label}, and afterwards the balances that {month.label} opens with."
    )


class FirstNumberRule(SettingRule, field="first_invoice_number"):
    def stays_open(self, provider: Provider) -> bool:
        """Statements are numbered apart."""
        return not Invoice.objects.filter(billing=Billing.INVOICED).exists()


class PrefixRule(FirstNumberRule, field="invoice_prefix"):
    def why_not(self, provider: Provider) -> str | None:
        statements = statement_series(provider)
        if statements.last_place and could_clash(provider.invoice_prefix, statements.prefix):
            return f"Statements' numbers begin with {statements.prefix}, so choose another prefix for invoices."
        return None


def _first_issues(*, billed_elsewhere: bool) -> list[Month]:
    issues = IssuedRun.objects.filter(supersedes=None, billed_elsewhere=billed_elsewhere)
    return list(issues.values_list("month", flat=True))
