"""Passes on a host's charges, a code at a time, once every chunk has given its customers' weights."""

from collections.abc import Callable

from django.db import IntegrityError, transaction

from billing.settlement.manifest import FrozenHostCode
from billing.settlement.models import Line, Run
from billing.settlement.queries.host.sharing import Sharer
from billing.settlement.queries.host.wording import describe_line
from customers.platform.bulk import insert_records


def pass_on_host_charges(run: Run, still_working: Callable[[], None]) -> None:
    """A code that another worker has stored is left as it is."""
    if not run.manifest.host_codes:
        return
    sharer = Sharer(run)
    for frozen in run.manifest.host_codes:
        stored = run.host_results.filter(code=frozen.code)
        try:
            if not stored.exists():
                _store(sharer, frozen)
        except IntegrityError:
            if not stored.exists():
                raise
        still_working()


def _store(sharer: Sharer, frozen: FrozenHostCode) -> None:
    result, shares = sharer.share(frozen)
    lines = [
        Line(
            provider_id=share.provider_id,
            run_id=share.run_id,
            customer_id=share.customer_id,
            kind=Line.Kind.HOST,
            item=frozen.code,
            description=describe_line(frozen),
            clause=sharer.clause(frozen, share.customer_id),
            amount_cents=share.amount_cents,
        )
        for share in shares
    ]
    with transaction.atomic():
        result.save()
        insert_records(shares)
        insert_records(lines)
