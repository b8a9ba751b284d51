"""What every check is given."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from django.core.exceptions import ObjectDoesNotExist
from django.db.models import Model, QuerySet

from billing.audit.queries.batches import in_batches
from billing.audit.queries.verifying.head import Head
from billing.settlement.models import IssuedRun
from customers.models import Activity, Customer, Provider, Resource
from customers.values.packing import UnreadableArrays

M = TypeVar("M", bound=Model)
K = TypeVar("K")


@dataclass
class Survey:
    """Work goes on during a check. All that one use case writes is committed together and never changed,
    so a check starts from a committed row and reads only what was written with it or before it."""

    provider: Provider
    known_heads: list[Head]
    fault: Callable[[str], None]
    advance: Callable[[int, int], None]  # records done and in all, within the current check

    def batches(self, rows: QuerySet[M], size: int, *, by: str = "pk") -> Iterator[list[M]]:
        done, total = 0, rows.count()
        for batch in in_batches(rows, size, by=by):
            yield batch
            done += len(batch)
            self.advance(done, max(done, total))

    def walk(self, rows: QuerySet[M], size: int, *, by: str = "pk") -> Iterator[M]:
        return (row for batch in self.batches(rows, size, by=by) for row in batch)

    def pulse(self) -> None:
        """Show life in the middle of one large record."""
        self.advance(0, 0)

    @contextmanager
    def reading(self, what: object) -> Iterator[None]:
        """A record too damaged to read is one more fault, and the check goes on."""
        try:
            yield
        except (UnreadableArrays, ObjectDoesNotExist, ValueError, LookupError, TypeError, AttributeError) as error:
            self.fault(f"{what} cannot be read: {(str(error) or type(error).__name__).splitlines()[0]}")

    def name(self, customer_id: int, resource_id: int | None = None) -> str:
        customer = self._customers.get(customer_id, f"customer {customer_id}")
        return f"{self._resources.get(resource_id, resource_id)} of {customer}" if resource_id else customer

    @cached_property
    def _customers(self) -> dict[int, str]:
        return dict(Customer.objects.values_list("pk", "code"))

    @cached_property
    def _resources(self) -> dict[int, str]:
        return dict(Resource.objects.values_list("pk", "code"))


def issued_runs() -> QuerySet[IssuedRun]:
    return IssuedRun.objects.select_related("run", "supersedes")


def logged_after(subject: Model, *actions: str) -> list[dict[str, Any]]:
    """What the log recorded about a record, oldest first."""
    about = Activity.objects.filter(subject_type=subject._meta.label_lower, subject_id=str(subject.pk))
    entries = sorted(about.order_by(), key=lambda entry: entry.sequence)
    return [entry.content["after"] or {} for entry in entries if entry.action in actions]


def differences(found: Mapping[K, int], expected: Mapping[K, int]) -> Iterator[tuple[K, int, int]]:
    """Each key whose figures differ. One that is absent is zero."""
    differing = [key for key in {**found, **expected} if found.get(key, 0) != expected.get(key, 0)]
    # Rows arrive in no set order, and two reports on the same records should read alike.
    for key in sorted(differing, key=repr):
        yield key, found.get(key, 0), expected.get(key, 0)
