from dataclasses import dataclass
from typing import Literal

from customers.access.roles import Right


@dataclass(frozen=True)
class ToDo:
    title: str
    detail: str
    action: str  # the button's words
    url: str
    right: Right | None  # who can do it; None if the person looking cannot, whatever their role
    tone: Literal["info", "warn", "bad"] = "info"
