"""PDFs and mail follow an issue in small batches."""

from customers.models import Provider


def queue_dispatches(provider: Provider, count: int) -> None:
    """Dispatch rows wait for the workers."""
