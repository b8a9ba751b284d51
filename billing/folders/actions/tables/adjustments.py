from collections.abc import Iterable
from decimal import Decimal

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.columns import Choice, Code, Column, Count, Money, MonthCell, Text
from billing.settlement.models import Adjustment
from customers.models import Customer
from tariffs.models import Tariff


class AdjustmentTable(RecordTable):
    model, slug, title = Adjustment, "adjustments", "Adjustments"
    about = "Pass-throughs, penalties and audit adjustments, each billed from a month."
    key_columns, subject_column = ("kind", "month", "customer", "tariff", "note"), "customer"
    quantity_column, limits_added, sum_labels = "amount", True, ("Charges", "Credits")
    example = {"kind": "audit", "month": "2025-06", "amount": Decimal("-1250.00"), "note": "Meter audit of March"}
    headings = {"instalments": "instalments installments"}
    caution = "To bill a row as well as the adjustment that it would change, give it its own note."

    kind = Column("kind", Choice(Adjustment.Kind), f"{', '.join(Adjustment.Kind.values)}.", required=True)
    month = Column("month", MonthCell(), "The month that bills it, or its first instalment.", required=True)
    customer = Column("customer", Code(Customer), "The customer's code. Blank if the amount is shared.")
    tariff = Column("tariff", Code(Tariff), "With no customer, the tariff whose customers share the amount.")
    amount = Column("amount_cents", Money(), "Dollars: negative for a credit.", required=True)
    instalments = Column("instalments", Count(), "How many months it is spread over. Blank is one.")
    note = Column("note", Text(), "Printed on the invoice.")

    def records(self) -> Iterable[Adjustment]:
        return Adjustment.objects.select_related("customer", "tariff").order_by("month", "pk")
