from customers.errors import Refused

MAX_REASON_LENGTH = 2000


def clean_reason(text: str, *, if_blank: str | None = None, field: str = "reason") -> str:
    """What a person typed, checked. `if_blank` is the refusal when it is required."""
    text = text.strip()
    if if_blank and not text:
        raise Refused(if_blank, field=field)
    if len(text) > MAX_REASON_LENGTH:
        raise Refused(f"Use at most {MAX_REASON_LENGTH:,} characters.", field=field)
    if "\x00" in text:
        raise Refused("Null characters are not allowed.", field=field)
    return text
