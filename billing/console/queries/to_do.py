from dataclasses import dataclass
from typing import Literal

from customers.access.roles import Right

# A refund order can reopen years at once. More months than this with the same need become one to-do.
MONTHS_NAMED = 3


@dataclass(frozen=True)
class ToDo:
    title: str
    detail: str
    action: str  # the button's words
    url: str
    right: Right | None  # who can do it; None if the person looking cannot, whatever their role
    tone: Literal["info", "warn", "bad"] = "info"
