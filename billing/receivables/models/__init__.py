from billing.receivables.models.applications import Application, InterestCharge, ItemKind, Key
from billing.receivables.models.entries import Entry, OpeningReceivable, Payment, WriteOff
from billing.receivables.models.requests import WriteOffDecision, WriteOffRequest
