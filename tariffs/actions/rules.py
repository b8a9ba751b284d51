"""The rules of agreements, and of the codes of tariffs and price indexes."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property

from customers.actions.checking import Fault, Rules, Way
from customers.actions.rules import order_faults
from customers.models.dates import share_a_day
from tariffs.models import Agreement, PriceIndex, Tariff, TariffVersion
from tariffs.models.agreements import TARIFF_TERMS
from tariffs.models.tariffs import choose_version


class TariffRules(Rules[Tariff], model=Tariff):
    named_by = ("code",)


class IndexRules(Rules[PriceIndex], model=PriceIndex):
    # Its series, and every file that has fed it, go by its code.
    named_by = fixed = ("code",)


class AgreementRules(Rules[Agreement], model=Agreement):
    @cached_property
    def _versions(self) -> dict[int, list[TariffVersion]]:
        versions = defaultdict(list)
        for version in TariffVersion.objects.filter(tariff__in={each.tariff_id for each in self.in_hand}):
            versions[version.tariff_id].append(version)
        return versions

    def faults(self, record: Agreement) -> Iterator[Fault]:
        if disorder := list(order_faults(record.start_date, record.end_date)):
            yield from disorder
            return
        if not (versions := self._versions[record.tariff_id]):
            return
        unfit = record.faults_under(choose_version(versions, f"{record.start_date:%Y-%m}").definition)
        # A folder leaves these to the checks before a run, which name their hours and go on to find gaps.
        if self.way != Way.FOLDER:
            if other := next((each for each in self.alike(record, "resource_id") if share_a_day(record, each)), None):
                yield Fault("start_date", f"This overlaps the agreement for {other}. End that one first.")
            yield from (Fault(name, message) for name, message in unfit.items())
        offered = {term for version in versions for term in version.definition.agreement_terms}
        for term in TARIFF_TERMS:
            if getattr(record, term) and term not in offered | unfit.keys() and "tariff" not in unfit:
                yield Fault(term, f"{record.tariff} does not leave this to the agreement. Clear it.", Way.API)
