"""Why a mail did not go, in plain words.

A row keeps the error as it came, so this reads text, and explains old rows as well as new ones.
"""

import re
from typing import NamedTuple

from customers.platform.failures import UNEXPECTED, split_failure

HOST = "Tell whoever runs Deadband."


class Cause(NamedTuple):
    pattern: str
    sentence: str
    # The server has refused this very mail for good. A fault of the installation may be put right meanwhile.
    is_permanent: bool = False


# The first that matches.
CAUSES = [
    Cause(r"^(SSL|Certificate)|STARTTLS", f"No secure connection to the mail server could be made. {HOST}"),
    Cause(
        r"^SMTPAuthentication|\(53[045],|AUTH extension|authentication (method|required)",
        f"The mail server did not accept Deadband's user name and password. {HOST}",
    ),
    Cause(r"^Timeout|timed out", "The mail server took too long to answer."),
    Cause(r"\b[45]\.2\.2\b|\(\d{3},.*(mailbox (is )?full|over quota)", "The recipient's mailbox is full."),
    Cause(r"\(4\d\d,", "The mail server cannot take it for the moment."),
    Cause(r"\((552|523),|\b5\.(3\.4|2\.3)\b", "It is larger than the mail server accepts.", True),
    Cause(r"^SMTPRecipientsRefused.*relay", f"The mail server will not pass mail on to this address. {HOST}", True),
    Cause(r"^SMTPRecipientsRefused", "The mail server refused the address. Check that it is right.", True),
    Cause(r"^SMTPSenderRefused", f"The mail server refused the sender's address. {HOST}", True),
    Cause(r"^SMTPDataError", "The mail server refused the message, perhaps as spam.", True),
    Cause(r"^Unicode|Invalid address|SMTPUTF8", "The mail server cannot use the address as it is written.", True),
    Cause(
        r"^(Connection|BrokenPipe|gaierror|SMTP(Connect|Helo|ServerDisconnected))|unreachable|No route",
        "The mail server could not be reached. If this goes on, tell whoever runs Deadband.",
    ),
    Cause("", f"It could not be handed to the mail server. {HOST}"),
]


def find_cause(error_text: str) -> Cause:
    without_addresses = re.sub(r"[^\s'\"<]+@[^\s'\">]+", "", error_text)
    return next(cause for cause in CAUSES if re.search(cause.pattern, without_addresses, re.IGNORECASE))


def split_mail_failure(failure: str) -> tuple[str, str]:
    """As `split_failure`, for the failure of a row of the outbox."""
    found = re.fullmatch(r"(The (PDF|mail) failed\. )?((\w+): ?(.*))", failure, re.DOTALL)
    if found is None:
        return split_failure(failure)
    opening, part, error_text, error_name, message = found.groups("")
    if part != "PDF":
        return find_cause(error_text).sentence, error_text
    # Only 0.1.0 stored a PDF's failure in this form.
    return split_failure(opening + (message if error_name == "StorageFailed" else f"{UNEXPECTED} ({error_text})."))
