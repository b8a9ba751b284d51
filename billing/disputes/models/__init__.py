from billing.disputes.models.credits import CreditLink
from billing.disputes.models.disputes import Dispute, DisputedHour, DisputedLine
from billing.disputes.models.escrow import EscrowEntry
from billing.disputes.models.querying import PreliminaryNotice, QueriedHour, Query, QueryAttachment, QueryMessage
from billing.disputes.models.thread import AnyMessage, AnyNotice, Attachment, Message, Notice

# What has a thread.
Case = Dispute | Query
