"""The hourly lines of a run stored by release 0.1.0, summed again from its hours as they are split today."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import groupby

from django.db.models import QuerySet

from billing.settlement.models import Draft, Line, Run
from billing.settlement.queries.explaining.stored import read_services
from billing.settlement.queries.lines import hourly_lines
from tariffs.engine.definition import Definition


def unitemised_drafts() -> QuerySet[Draft]:
    return Draft.objects.filter(chunk__result__itemises_energy=False)


def restate_lines(run: Run, customer_ids: Collection[int] | None) -> Iterator[Line]:
    """Unsaved energy lines, to stand for all the stored ones of the same customer, resource and tariff."""
    drafts = unitemised_drafts().filter(run=run)
    if customer_ids is not None:
        drafts = drafts.filter(customer__in=customer_ids)
    codes = {each.id: code for code, each in run.manifest.tariffs.items() if _is_split_anew(each.definition)}
    if not (codes and drafts.exists()):
        return
    services = read_services(run, customer__in=drafts.values("customer"), tariff__in=list(codes))
    for resource, own in groupby(services, lambda service: service.result.resource):
        by_owner = defaultdict(list)
        for service in own:
            by_owner[service.result.customer_id, service.result.tariff].append(service.rated)
        for (customer_id, tariff), rated in by_owner.items():
            for line in hourly_lines(rated, run.manifest, codes[tariff.pk], customer_id=customer_id):
                if line.kind == Line.Kind.ENERGY:
                    line.resource, line.tariff = resource, tariff
                    yield line


def _is_split_anew(definition: Definition) -> bool:
    account = definition.account
    moves = account is not None and (account.return_energy or account.settlement_in_energy)
    return moves or any(clause for _, clause in definition.no_credit)
