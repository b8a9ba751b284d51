"""A run's frozen inputs as the basis of a check, and the matching of a statement's names to resources."""

import re
from collections import defaultdict
from collections.abc import Iterator
from unicodedata import normalize

import numpy as np

from billing.folders.queries.statements.basis import Basis, Held, Holder
from billing.settlement.manifest import FrozenCustomer
from billing.settlement.models import Run
from billing.settlement.queries.explaining.stored import require_finished
from billing.settlement.queries.inputs import Inputs
from customers.models import Customer, Resource
from customers.values.dates import show_day
from customers.values.units import Bools
from customers.values.wording import list_names
from tariffs.engine import ENGINE_VERSION

NO_CUSTOMER = "No agreement in the month"


class ResourceNames:
    """Finds a resource by its code or, failing that, as a spreadsheet or a person may have written it."""

    def __init__(self, run: Run, unnamed: str = "") -> None:
        self.unnamed = unnamed
        known = list(Resource.objects.values_list("pk", "code", "name"))
        # A code that has changed since is the same resource.
        frozen = {
            resource.id: resource.code
            for chunk in run.chunks.iterator(4)
            for customer in chunk.manifest.customers
            for resource in customer.resources
        }
        self.settled = sorted(frozen.values())
        self.codes = {code: frozen.get(pk, code) for pk, code, _ in known} | {code: code for code in self.settled}
        self.ids = {frozen.get(pk, code): pk for pk, code, _ in known} | {code: pk for pk, code in frozen.items()}
        self.alike: list[dict[str, set[str]]] = [defaultdict(set), defaultdict(set)]
        for written, code in self.codes.items():
            self.alike[0][_loosen(written)].add(code)
        for pk, code, name in known:
            self.alike[1][_loosen(name)].add(frozen.get(pk, code))

    def __call__(self, name: str) -> str:
        if not (name := name or self.unnamed):
            if len(self.settled) == 1:
                return self.settled[0]
            raise ValueError("The statement names no resource. Give it a column headed 'resource', or say which it is.")
        if name in self.codes:
            return self.codes[name]
        if found := next((codes[_loosen(name)] for codes in self.alike if _loosen(name) in codes), None):
            if len(found) > 1:
                raise ValueError(f"'{name[:70]}' could be any of {list_names(sorted(found), 5)}. Write its exact code.")
            return next(iter(found))
        raise ValueError(f"'{name[:70]}' is an unknown resource. The month has {list_names(self.settled, 5)}.")


def _loosen(name: str) -> str:
    """A spreadsheet makes 007 into 7, and a program makes that 7.0."""
    if number := re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", name):
        return number[1]
    return " ".join(normalize("NFKC", name).casefold().split())


def read_basis(run: Run, listed: set[str]) -> Basis:
    """`listed` are the codes of the statement's resources."""
    require_finished(run)
    assumptions = []
    if run.through_date:
        assumptions.append(f"Only the hours through {show_day(run.through_date)} are settled, and so checked.")
    if run.engine_version != ENGINE_VERSION:
        assumptions.append("An earlier version settled this run. The figures here are settled by today's.")
    holders = _Holders(run, listed)
    title = f"{run.provider.name}, {run.month.label}"
    waives, count = run.manifest.offset_waives, run.drafts.count() + 1
    return Basis(run.hours, run.manifest.hour_count, title, waives, holders.each, count, assumptions)


class _Holders:
    def __init__(self, run: Run, listed: set[str]) -> None:
        self.run, self.count = run, run.manifest.hour_count
        self.names = dict(Customer.objects.values_list("pk", "name"))
        self.spans: dict[str, list[tuple[int, int, str]]] = defaultdict(list)
        for customer in self._customers():
            for resource in customer.resources:
                own = [(terms.start, terms.stop, customer.code) for terms in resource.hourly_services]
                self.spans[resource.code] += own or [(self.count, self.count, customer.code)]
        self.strangers = sorted(listed - self.spans.keys())
        sold = {code for code, spans in self.spans.items() if len({holder for _, _, holder in spans}) > 1}
        self.sold = [held for each in (self._customers() if sold else ()) for held in self._read(each, sold)]

    def each(self) -> Iterator[Holder]:
        for chunk in self.run.chunks.iterator(4):
            customers = chunk.manifest.customers
            inputs = Inputs(self.run.manifest, [resource for each in customers for resource in each.resources])
            for customer in customers:
                hours = {
                    resource.code: self._answers_for(customer.code, resource.code) for resource in customer.resources
                }
                sold = [
                    one for one in self.sold if one.service.resource in hours and one.service.customer != customer.code
                ]
                yield Holder(
                    customer.id,
                    customer.code,
                    self.names[customer.id],
                    self._hold(customer, inputs, set(hours)),
                    hours,
                    sold,
                )
        if self.strangers:
            yield Holder(0, "", NO_CUSTOMER, [], dict.fromkeys(self.strangers, np.ones(self.count, np.bool_)))

    def _customers(self) -> Iterator[FrozenCustomer]:
        return (customer for chunk in self.run.chunks.iterator(4) for customer in chunk.manifest.customers)

    def _read(self, customer: FrozenCustomer, codes: set[str]) -> list[Held]:
        resources = [resource for resource in customer.resources if resource.code in codes]
        return self._hold(customer, Inputs(self.run.manifest, resources), codes) if resources else []

    def _hold(self, customer: FrozenCustomer, inputs: Inputs, codes: set[str]) -> list[Held]:
        return [
            Held(inputs.service(customer.code, resource, terms)[0], terms)
            for resource in customer.resources
            if resource.code in codes
            for terms in resource.hourly_services
        ]

    def _answers_for(self, customer: str, resource: str) -> Bools:
        """Hours out of service go to the resource's first holder."""
        spans = self.spans[resource]
        hours = np.full(self.count, min(spans)[2] == customer)
        for start, stop, holder in spans:
            hours[start:stop] = holder == customer
        return hours
