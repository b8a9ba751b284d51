from customers.errors import Refused

MAX_REASON = 1000


def clean_reason(reason: str, *, required: bool = True) -> str:
    reason = reason.strip()
    if required and not reason:
        raise Refused("Give a reason.", field="reason")
    if len(reason) > MAX_REASON or "\x00" in reason:
        raise Refused(f"A reason is plain text of at most {MAX_REASON:,} characters.", field="reason")
    return reason
