"""The rules of numbering, and of the go-live month, which divides months billed elsewhere from those billed here."""

from billing.invoices.models import Invoice
from billing.invoices.queries.documents.series import could_clash, statement_series
from billing.settlement.models import IssuedRun
from billing.settlement.queries.turns import skipped_months
from customers.actions.providers import SettingRule
from customers.models import Billing, Provider
from customers.values.months import Month


class GoLiveRule(SettingRule, field="go_live_month"):
    def stays_open(self, provider: Provider) -> bool:
        """Until it is known which of the months before the first issue are billed here."""
        if provider.go_live_month is None:
            return bool(skipped_months(provider))
        first = _first_issues(billed_elsewhere=False)[:1]
        return any(provider.go_live_month < month for month in first)

    def why_not(self, provider: Provider) -> str | None:
        month = provider.go_live_month
        if (elsewhere := _first_issues(billed_elsewhere=True)) and (month is None or month <= elsewhere[-1]):
            return f"{elsewhere[-1].label} is recorded as billed elsewhere, so choose a later month."
        if month and (here := _first_issues(billed_elsewhere=False)) and month > here[0]:
            return f"{here[0].label} was issued from Deadband, so choose that month or an earlier one."
        return None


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
