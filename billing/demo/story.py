"""The steps that each demo provider's staff take."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from django.utils import timezone

from billing.demo.cast import Utility
from billing.demo.happenings import add_events
from billing.demo.series.hourly_data import Values, import_month, make_month
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.issuing import issue_run
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import Run
from billing.settlement.queries.following import wait_for
from customers.access.actors import Actor
from customers.access.roles import Role
from customers.models import Customer, Provider
from customers.values.months import Month, MonthHours


@dataclass(frozen=True)
class Story:
    utility: Utility
    staff: dict[Role, Actor]
    months: list[Month]
    today: date
    report: Callable[[str], None]

    @property
    def analyst(self) -> Actor:
        return self.staff[Role.ANALYST]

    @property
    def provider(self) -> Provider:
        return self.analyst.provider

    def hours(self, month: Month) -> MonthHours:
        return self.provider.hours(month)

    def values(self, month: Month) -> dict[str, Values]:
        return make_month(self.utility, self.hours(month))

    def after(self, month: Month, days: int) -> datetime:
        """Mid-morning, some days after a month ends, but never in the future."""
        return min(datetime.combine(month.last_date + timedelta(days), time(10), self.provider.zone), timezone.now())

    def load(self, month: Month, values: dict[str, Values] | None = None) -> None:
        self.report(f"{self.utility.name}: {month.label}")
        import_month(self.analyst, self.utility, month, values or self.values(month))
        add_events(self.analyst, month)

    def settle(self, month: Month) -> Run:
        return wait_for(start_month_end(self.analyst, month), show=False)

    def hold(self, run: Run, customer_code: str) -> None:
        hold_invoice(self.analyst, run, Customer.objects.get(code=customer_code), reason="Its meter is being tested")

    def close(self, month: Month, *, days_after: int = 5, holding: str = "") -> Run:
        run, now = self.settle(month), self.after(month, days_after)
        if holding:
            self.hold(run, holding)
        approve_run(self.staff[Role.APPROVER], run, results_digest=run.results_digest, now=now)
        issue_run(self.analyst, run, now=now)
        return run
