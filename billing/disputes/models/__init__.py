from billing.disputes.models.credits import CreditLink
from billing.disputes.models.disputes import Dispute, DisputedHour, DisputedLine
from billing.disputes.models.escrow import EscrowEntry
from billing.disputes.models.thread import Attachment, Message, Notice
