from billing.invoices.models.allocations import PoolAllocation, PoolShare
from billing.invoices.models.batches import BatchedStatement, BatchLoading, BillingBatch
from billing.invoices.models.charges import (
    BilledCharge,
    BilledElsewhere,
    Charge,
    ElsewhereCorrection,
    Hold,
    SpreadsheetTotal,
)
from billing.invoices.models.closings import AccountClosing
from billing.invoices.models.decisions import Decision, NotRebilled
from billing.invoices.models.deliveries import Delivery, Dispatch, InvoicePdf
from billing.invoices.models.invoices import Invoice, InvoiceLine
from billing.invoices.models.preliminaries import Preliminary
from billing.invoices.models.refunds import RefundMonth, RefundOrder
from billing.invoices.models.remainders import PrintedRemainder
from billing.invoices.models.requests import IssueRequest
