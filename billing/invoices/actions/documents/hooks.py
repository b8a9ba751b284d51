"""How a higher app follows up new documents, inside the transaction that issues them."""

from collections.abc import Callable

from billing.invoices.models import Invoice
from customers.access.actors import Actor

Step = Callable[[Actor, list[Invoice]], None]
STEPS: list[Step] = []


def after_issue(step: Step) -> Step:
    """Steps run in the order of their registration, once the documents and their lines are stored."""
    STEPS.append(step)
    return step
