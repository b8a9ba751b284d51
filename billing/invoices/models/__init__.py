from billing.invoices.models.charges import BilledCharge, BilledElsewhere, Charge, Hold
from billing.invoices.models.decisions import Decision, NotRebilled
from billing.invoices.models.deliveries import Delivery, Dispatch, InvoicePdf
from billing.invoices.models.invoices import Invoice, InvoiceLine

__all__ = [
    "BilledCharge",
    "BilledElsewhere",
    "Charge",
    "Decision",
    "Delivery",
    "Dispatch",
    "Hold",
    "Invoice",
    "InvoiceLine",
    "InvoicePdf",
    "NotRebilled",
]
