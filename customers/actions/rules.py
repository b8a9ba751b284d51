"""The rules of customers, resources and what feeds them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property

from customers.actions.checking import Fault, Rules, Way
from customers.actions.resources import ENERGY_KINDS, add_own_feeds, find_namesakes, free_names, of_others
from customers.models import Billing, Customer, Feed, Resource, ResourceChange, Series
from customers.models.dates import share_a_day
from customers.models.resources import Traits
from customers.values.wording import list_names

MONTHS_STAY = "A month already issued stays as it was billed, and so do its later differences."


class CustomerRules(Rules[Customer], model=Customer):
    named_by = ("code",)

    def consequences(self, record: Customer | None, stored: Customer | None) -> Iterator[str]:
        if record is None or stored is None:
            return
        was, now = (Billing(own.billing or self.actor.provider.default_billing) for own in (stored, record))
        if was != now and record.pk in self._charged:
            yield f"{record} is {now} from the next month that is issued. {MONTHS_STAY}"
            if Billing.INTERNAL in (was, now) and record.pk in self._with_accounts:
                yield f"The energy accounts of {record} keep their balances, which later months settle as {now}."

    @cached_property
    def _charged(self) -> set[int]:
        return self._having("charges")

    @cached_property
    def _with_accounts(self) -> set[int]:
        return self._having("energy_accounts")

    def _having(self, rows: str) -> set[int]:
        customers = Customer.objects.filter(pk__in=self.stored, **{f"{rows}__isnull": False})
        return set(customers.order_by().values_list("pk", flat=True).distinct())

    def removal_faults(self, stored: Customer) -> Iterator[Fault]:
        if invited := list(stored.invitations.values_list("email", flat=True)):
            yield Fault("", f"Withdraw the invitation to {list_names(invited)} first: it is to this customer's portal.")
        members = stored.members.filter(removed_at=None).select_related("user").prefetch_related("customers")
        if only := [each.user.email for each in members if not each.staff_roles and len(each.customers.all()) == 1]:
            yield Fault("", f"Remove {list_names(only)} from your members first: they can see only {stored}.")


class ResourceRules(Rules[Resource], model=Resource):
    named_by = ("code",)

    def faults(self, record: Resource) -> Iterator[Fault]:
        yield from _trait_faults(record, record.kind)
        testing, commercial = record.testing_start_date, record.commercial_operation_date
        if testing and commercial and commercial < testing:
            yield Fault("commercial_operation_date", "This is before testing starts.")

    def change_faults(self, record: Resource, stored: Resource | None) -> Iterator[Fault]:
        if stored and stored.kind != record.kind and (codes := self._tariffs[record.pk, stored.kind]):
            yield Fault(
                "kind",
                f"{stored} has an agreement on {list_names(sorted(codes))}, which is for {stored.kind}s. "
                f"Delete that agreement first, or add the {record.kind} as a new resource.",
            )

    def consequences(self, record: Resource | None, stored: Resource | None) -> Iterator[str]:
        if record is None or (stored and stored.code == record.code):
            return
        if owners := sorted({owner.code for owner in of_others(self._namesakes[record.code], record).values()}):
            yield (
                f"A meter or tag of {list_names(owners)} had the name {record}, and is renamed after its resource. "
                f"Values that files give for {record} now go to this resource."
            )
        if not stored and record.code in self._left_over:
            yield f"A meter or tag named {record} already holds values and feeds nothing. They become this resource's."

    @cached_property
    def _tariffs(self) -> dict[tuple[int, str], set[str]]:
        """The codes of each stored resource's tariffs, by the kind that they are for."""
        codes = defaultdict(set)
        columns = ("pk", "agreements__tariff__applies_to", "agreements__tariff__code")
        for pk, kind, code in Resource.objects.filter(pk__in=self.stored).values_list(*columns):
            codes[pk, kind].add(code)
        return codes

    @cached_property
    def _namesakes(self) -> dict[str, list[Feed]]:
        return find_namesakes({record.code for record in self.records})

    @cached_property
    def _left_over(self) -> set[str]:
        unfed = Series.objects.filter(kind__in=ENERGY_KINDS, feeds=None, versions__isnull=False)
        return set(unfed.values_list("name", flat=True).distinct())

    def after_entry(self, added: Sequence[Resource], changed: Sequence[Resource]) -> None:
        free_names(self.actor, [*added, *(each for each in changed if each.code != self.stored[each.pk].code)])
        add_own_feeds(added)


class ResourceChangeRules(Rules[ResourceChange], model=ResourceChange):
    fixed = ("resource",)

    def faults(self, record: ResourceChange) -> Iterator[Fault]:
        return _trait_faults(record, record.resource.kind)


class FeedRules(Rules[Feed], model=Feed):
    fixed = ("resource",)

    def faults(self, record: Feed) -> Iterator[Fault]:
        yield from feed_faults(record.multiplier_ppm, record.start_date, record.end_date)
        if record.series.kind == Series.Kind.PRICE:
            yield Fault("series", "A price index cannot feed a resource.")
        if any(share_a_day(record, other) for other in self.alike(record, "resource_id", "series_id")):
            yield Fault("start_date", "It already feeds this resource on some of these days.")


class SeriesRules(Rules[Series], model=Series):
    named_by, fixed = ("kind", "name"), ("kind",)

    def change_faults(self, record: Series, stored: Series | None) -> Iterator[Fault]:
        return self.removal_faults(record)

    def removal_faults(self, stored: Series) -> Iterator[Fault]:
        if stored.kind == Series.Kind.PRICE:
            yield Fault("kind", "A price series belongs to its index. Add or change the index instead.", Way.PROGRAM)


def order_faults(start_date: date | None, end_date: date | None) -> Iterator[Fault]:
    if start_date and end_date and end_date < start_date:
        yield Fault("end_date", "The last day is before the first.")


def feed_faults(multiplier_ppm: int, start_date: date | None, end_date: date | None) -> Iterator[Fault]:
    yield from order_faults(start_date, end_date)
    if not multiplier_ppm:
        yield Fault("multiplier_ppm", "A multiplier cannot be zero. Give it a last day instead.")


def _trait_faults(traits: Traits, kind: str) -> Iterator[Fault]:
    if traits.intermittent and kind == Resource.Kind.LOAD:
        yield Fault("intermittent", "Only a generator can be intermittent.")
