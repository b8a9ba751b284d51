"""Reading a long table in short queries, so that memory is bounded and no cursor stays open."""

from collections.abc import Iterator
from typing import Any, TypeVar

from django.db.models import Model, QuerySet

M = TypeVar("M", bound=Model)


def in_batches(rows: QuerySet[M], size: int = 1000, *, by: str = "pk") -> Iterator[list[M]]:
    """`by` is a column that is unique among the rows."""
    after: dict[str, Any] = {}
    while batch := list(rows.filter(**after).order_by(by)[:size]):
        yield batch
        if len(batch) < size:
            return
        after = {f"{by}__gt": getattr(batch[-1], by)}


def one_by_one(rows: QuerySet[M], size: int = 1000, *, by: str = "pk") -> Iterator[M]:
    return (row for batch in in_batches(rows, size, by=by) for row in batch)
