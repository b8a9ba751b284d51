"""The rules of agreements, and of the codes of tariffs and price indexes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property

from customers.actions.checking import Fault, Rules, Way
from customers.actions.resources import add_own_feeds
from customers.actions.rules import order_faults
from customers.models import Feed, Series
from customers.models.dates import share_a_day
from customers.values.months import Month
from customers.values.units import LIMIT_PERCENT_PLACES, from_units
from customers.values.wording import list_names
from tariffs.models import Agreement, BilledMonth, PriceIndex, Tariff, TariffVersion
from tariffs.models.agreements import TARIFF_TERMS, TERMS
from tariffs.models.tariffs import applicable, choose_version
from tariffs.queries.percents import LIKELY_LIMIT_FROM, doubt_percent
from tariffs.queries.timeline import Period, list_periods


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
        first_month = Month.of(record.start_date)
        unfit = record.faults_under(choose_version(versions, first_month).definition)
        # A folder leaves these to the checks before a run, which name their hours and go on to find gaps.
        if self.way != Way.FOLDER:
            if other := next((each for each in self.alike(record, "resource_id") if share_a_day(record, each)), None):
                yield Fault("start_date", f"This overlaps the agreement for {other}. End that one first.")
            yield from (Fault(name, message) for name, message in unfit.items())
            if not record.pass_through_only and not applicable(versions, first_month):
                yield self._no_version(record, list_periods(versions))
        offered = {term for version in versions for term in version.definition.agreement_terms}
        for term in TARIFF_TERMS:
            if getattr(record, term) and term not in offered | unfit.keys() and "tariff" not in unfit:
                yield Fault(term, f"{record.tariff} does not leave this to the agreement. Clear it.", Way.API)

    def after_entry(self, added: Sequence[Agreement], changed: Sequence[Agreement]) -> None:
        """A resource's first market schedule gets a series, named after it, for files to go to."""
        if wanting := {each.resource_id: each.resource for each in (*added, *changed) if each.market_schedule}:
            fed = set(Feed.objects.filter(series__kind=Series.Kind.MARKET).values_list("resource", flat=True))
            add_own_feeds([resource for pk, resource in wanting.items() if pk not in fed], [Series.Kind.MARKET])

    def _no_version(self, record: Agreement, periods: list[Period]) -> Fault:
        covered = [period for period in periods if period.version]
        resumes = next((period.first_month for period in covered if period.start_date > record.start_date), None)
        if resumes is None:
            message = f"{record.tariff} has no version {periods[-1].words}. Give it one first."
        else:
            message = (
                f"{record.tariff} has no version for this day: the next starts in {resumes.label}. "
                "Start the agreement then, or give the tariff an earlier version."
            )
        # Months before go-live need never be settled.
        go_live_month = self.actor.provider.go_live_month
        is_harmless = resumes and go_live_month and resumes <= go_live_month
        return Fault("start_date", message, Way.API if is_harmless else Way.PROGRAM)

    @cached_property
    def _issued(self) -> list[Month]:
        return sorted(BilledMonth.objects.order_by().values_list("month", flat=True).distinct())

    def consequences(self, record: Agreement | None, stored: Agreement | None) -> Iterator[str]:
        if changed := [
            month.label for month in self._issued if _service_in(record, month) != _service_in(stored, month)
        ]:
            has, it = ("has", "it") if len(changed) == 1 else ("have", "them")
            yield (
                f"This changes {list_names(changed, 6)}, which {has} been issued. "
                f"Resettle {it}: until then, invoices and energy accounts stay as they were."
            )
        if record is None or record.pass_through_only:
            return
        if record.bandwidth_ppm and record.bandwidth_ppm != (stored and stored.bandwidth_ppm):
            percent = from_units(record.bandwidth_ppm, LIMIT_PERCENT_PLACES)
            if doubt := doubt_percent(percent, LIKELY_LIMIT_FROM):
                yield f"Check the bandwidth. {doubt}"
        for period in list_periods(self._versions[record.tariff_id]):
            if period.start_date <= record.start_date or not share_a_day(record, period):
                continue
            if period.version is None:
                yield f"{record.tariff} has no version {period.words}. Those months cannot be settled until it has."
            else:
                for fault in record.faults_under(period.version.definition).values():
                    yield f"Under its version {period.words}, {fault}"


def _service_in(agreement: Agreement | None, month: Month) -> tuple[object, ...] | None:
    """All that a month's settlement takes from an agreement."""
    if agreement is None:
        return None
    first_date = max(agreement.start_date, month.first_date)
    last_date = min(agreement.end_date or date.max, month.last_date)
    terms = (agreement.serializable_value(name) for name in ("customer_id", "resource_id", "tariff_id", *TERMS))
    return (first_date, last_date, *terms) if first_date <= last_date else None
