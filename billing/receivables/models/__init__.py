from billing.receivables.models.applications import Application, InterestCharge, ItemKind, Key
from billing.receivables.models.choices import InterestWaiver, PayOutMark
from billing.receivables.models.entries import ENTRY_MODELS, Entry, OpeningReceivable, Payment, WriteOff
from billing.receivables.models.requests import WriteOffDecision, WriteOffRequest
