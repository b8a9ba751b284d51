"""What confirming streaks would cost their customers: the month is settled with them, and without."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from billing.settlement.manifest import FrozenCustomer
from billing.settlement.queries.deviations.streaks import Proposed
from billing.settlement.queries.freezing import Frozen
from billing.settlement.queries.inputs import Inputs, price_series
from tariffs.engine.accounts import close_accounts
from tariffs.engine.service import Service
from tariffs.engine.settle import settle_services


@dataclass(frozen=True)
class Cost:
    amount_cents: int  # more to pay, in its hours and its cash-outs
    carried_kwh: int  # the change in the balances that it carries forward
    moves_shares: bool  # a pool's credits or a shared adjustment can move too


class Coster:
    def __init__(self, frozen: Frozen) -> None:
        self.manifest, self.customers = frozen.manifest, {customer.id: customer for customer in frozen.customers}

    def by_customer(self, streaks: Sequence[Proposed]) -> dict[int, Cost | None]:
        """Of confirming these together, which a cash-out can make differ from the sum of each alone."""
        grouped = defaultdict(list)
        for streak in streaks:
            grouped[streak.customer_id].append(streak)
        return {pk: self.cost(own) for pk, own in grouped.items()}

    def cost(self, streaks: Sequence[Proposed]) -> Cost | None:
        """Of one customer's. None while a value or a price that it rests on is missing, or past its bounds."""
        if (customer := self.customers.get(streaks[0].customer_id)) is None:
            return None
        try:
            services = self._read_services(customer, {streak.resource_id for streak in streaks})
            before = self._settle(customer, services)
            after = self._settle(customer, [self._confirm(service, streaks) for service in services])
        except (ValueError, KeyError):
            return None
        shared = {adjustment.tariff for adjustment in self.manifest.adjustments if not adjustment.customer_id}
        moves_shares = any(
            each.tariff in shared or self.manifest.tariffs[each.tariff].definition.pool for each in streaks
        )
        return Cost(after[0] - before[0], after[1] - before[1], moves_shares)

    def _read_services(self, customer: FrozenCustomer, resource_ids: set[int]) -> list[Service]:
        tariffs = self.manifest.tariffs
        held = [(resource, terms) for resource in customer.resources for terms in resource.hourly_services]
        offsetting = {code for code, tariff in tariffs.items() if tariff.definition.offset_clause}
        if not any(terms.tariff in offsetting for resource, terms in held if resource.id in resource_ids):
            offsetting = set()
        held = [
            (resource, terms) for resource, terms in held if resource.id in resource_ids or terms.tariff in offsetting
        ]
        inputs = Inputs(self.manifest, [resource for resource, _ in held])
        for _, terms in held:
            tariff = tariffs[terms.tariff].for_service(terms)
            optional = tariff.disposal, tariff.cost if tariff.definition.cost_hours == "given" else None
            needed = (series for series in price_series(tariff) if not any(series is other for other in optional))
            if not all(inputs.hourly(series).known.all() for series in needed):
                raise ValueError("A price is missing.")
        return [inputs.service(customer.code, resource, terms)[0] for resource, terms in held]

    def _confirm(self, service: Service, streaks: Sequence[Proposed]) -> Service:
        hours = (
            np.zeros(self.manifest.hour_count, np.bool_) if service.intentional is None else service.intentional.copy()
        )
        for streak in streaks:
            hours[streak.hours.start : streak.hours.stop] |= streak.resource == service.resource
        return replace(service, intentional=hours)

    def _settle(self, customer: FrozenCustomer, services: list[Service]) -> tuple[int, int]:
        """Its cents, and its closing kWh."""
        results = settle_services(services, {}, self.manifest.offset_waives)
        openings_kwh = {
            (customer.code, resource.code, peak_class): kwh
            for resource in customer.resources
            for peak_class, kwh in resource.openings_kwh.items()
        }
        accounts = close_accounts(results, openings_kwh)
        cents = sum(int(result.hours.amount_cents.sum()) for result in results)
        return cents + sum(each.amount_cents for each in accounts), sum(each.closing_kwh for each in accounts)


def fingerprint_choice(streaks: Sequence[Proposed], costs: dict[int, Cost | None]) -> str:
    """Of all that a page shows before streaks are decided."""
    return hashlib.sha256(repr(([each.fingerprint for each in streaks], costs)).encode()).hexdigest()
