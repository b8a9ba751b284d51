"""The one table of log actions. An action is stored as `noun.verb` and hashed, so a released one is never renamed."""

from typing import NamedTuple


class Noun(NamedTuple):
    label: str
    verbs: dict[str, str]  # each as it reads after the label


_RECORD = {"add": "added", "change": "changed", "delete": "deleted"}
_JOB = {"start": "started", "finish": "finished", "fail": "failed"}
_ENTRY = {"import": "imported", "reverse": "reversed"}
_DECISION = {"approve": "approved", "decline": "declined"}
_RUN = {"block": "blocked", "approve": "approved", "reject": "rejected", "issue": "issued"}
_DISPUTE = {"open": "opened", "assign": "assigned", "reply": "replied to", "note": "given a note", "decide": "closed"}
_CLOSING = {"cash_out": "cashed out", "transfer": "transferred", "forfeit": "forfeited"}
_ORDER = {"settle": "resettled", "approve": "approved", "issue": "issued", "withdraw": "withdrawn"}

NOUNS = {
    "account_codes": Noun("Account codes", {"change": "changed"}),
    "adjustment": Noun("Adjustment", _RECORD),
    "ageing": Noun("Ageing report", {"export": "exported"}),
    "agreement": Noun("Agreement", _RECORD),
    "billingbatch": Noun("Billing batch", {"make": "made", "download": "taken", "confirm": "marked as loaded"}),
    "books": Noun("Books", {"close": "closed", "reopen": "reopened"}),
    "bundle": Noun("Audit bundle", {"export": "asked for", "build": "built", "fail": "failed", "download": "taken"}),
    "credit": Noun("Credit", {"apply": "applied", "take_back": "taken back", "mark": "kept to pay out, or let go"}),
    "customer": Noun("Customer", _RECORD),
    "dispute": Noun(
        "Dispute",
        _DISPUTE | {"escrow": "escrow recorded", "credit": "credited", "unlink": "unlinked", "resend": "mail resent"},
    ),
    "dropfolder": Noun("Drop folder", {"change": "changed"}),
    "energyaccount": Noun("Energy account", {"open": "opened"} | _CLOSING),
    "event": Noun("Event", _RECORD),
    "export": Noun("Export", _JOB | {"download": "taken"}),
    "feed": Noun("Feed", _RECORD),
    "hold": Noun("Hold", {"place": "placed", "release": "released"}),
    "hostrule": Noun("Charge code rule", _RECORD),
    "hoststatement": Noun("Host statement", {"import": "imported", "withdraw": "withdrawn"}),
    "interest": Noun("Late interest", {"charge": "charged", "waive": "given up"}),
    "interestrate": Noun("Interest rate", _RECORD),
    "invitation": Noun("Invitation", {"send": "sent", "withdraw": "withdrawn"}),
    "invoice": Noun("Invoice", {"issue": "issued", "reissue": "reissued", "resend": "resent", "mark_sent": "sent"}),
    "member": Noun("Member", {"add": "added", "change": "changed", "remove": "removed"}),
    "offsetreading": Noun("Offset reading", _RECORD),
    "opening": Noun("Opening receivable", _ENTRY),
    "password": Noun("Password", {"change": "changed", "reset": "reset"}),
    "payment": Noun("Payment", {"record": "recorded"} | _ENTRY),
    "point": Noun("Point", {"map": "mapped", "unmap": "unmapped", "mark": "marked"}),
    "pool": Noun("Pool money", {"allocate": "allocated"}),
    "preliminary": Noun("Preliminary statements", {"publish": "published", "resend": "mail resent"}),
    "priceindex": Noun("Price index", _RECORD),
    "profile": Noun("File profile", _RECORD | {"save": "saved", "restore": "put back", "keep_points": "given points"}),
    "provider": Noun("Provider", {"add": "created", "change": "settings changed", "raise_number": "numbering raised"}),
    "query": Noun(
        "Query", {verb: _DISPUTE[verb] for verb in ("open", "reply", "note", "decide")} | {"resend": "mail resent"}
    ),
    "refundorder": Noun("Refund order", {"add": "recorded"} | _ORDER),
    "resource": Noun("Resource", _RECORD),
    "resourcechange": Noun("Resource change", _RECORD),
    "run": Noun("Run", _JOB | _RUN | {"bill_elsewhere": "billed elsewhere", "not_rebill": "not rebilled"}),
    "series": Noun("Series", _RECORD | {"edit": "edited", "estimate": "estimated"}),
    "sign_in": Noun("Sign-in", {"succeed": "succeeded", "fail": "failed"}),
    "single_sign_on": Noun("Single sign-on", {"change": "changed", "remove": "turned off"}),
    "source": Noun(
        "Hourly data", {"import": "imported", "revert": "reverted", "reread": "read again", "refine": "made exact"}
    ),
    "spreadsheettotal": Noun("Billed totals", {"change": "changed", "correct": "corrected"}),
    "statement": Noun("Statement", {"export": "exported"}),
    "statementcheck": Noun("Statement check", _JOB | {"answer": "answered"}),
    "streak": Noun("Streak", {"waive": "waived"}),
    "table": Noun("Table", {"import": "imported", "export": "exported"}),
    "tags": Noun("Tags", {"import": "imported", "revert": "reverted"}),
    "tariff": Noun("Tariff", _RECORD),
    "tariffversion": Noun("Tariff version", _RECORD),
    "token": Noun("API token", {"add": "made", "revoke": "revoked"}),
    "trade": Noun("Bought and sold", {"export": "exported"}),
    "two_factor": Noun(
        "Two-factor sign-in",
        {"add": "turned on", "remove": "turned off", "reset": "reset", "recover": "recovered", "renew": "renewed"},
    ),
    "upload": Noun("Upload", {"add": "received", "discard": "discarded"}),
    "verification": Noun("Verification", _JOB),
    "warning": Noun("Data warning", {"accept": "accepted"}),
    "write_off": Noun("Write-off", {"request": "asked for", "reverse": "reversed", "adjust": "adjusted"} | _DECISION),
}
ACTIONS = {f"{key}.{verb}": f"{noun.label} {done}" for key, noun in NOUNS.items() for verb, done in noun.verbs.items()}


def name_action(action: str) -> str:
    """A program may log an action of its own, which is then spelled out as it stands."""
    return ACTIONS.get(action) or action.replace("_", " ").replace(".", ": ").capitalize()
