"""A run's hourly results. Explanations read these and never recompute."""

from django.db import models

from billing.settlement.models.accounts import PeakClass
from billing.settlement.models.runs import Chunk, Run
from customers.fields import CentsField, KwhField, PackedField, PriceField
from customers.models import Customer, InsertOnlyModel, Resource
from tariffs.engine.rates import Direction, HourlyRate
from tariffs.engine.results import SettledHours
from tariffs.models import Tariff


class ChunkResult(InsertOnlyModel):
    """Records that a chunk is settled.

    `stakes` holds `penalty_cents:ID` and `weight_kwh:ID` for each of its customers in the pool, and
    `host_weights` has `RULE:ID` for each rule by which the run shares a host's charges.
    """

    chunk = models.OneToOneField(Chunk, models.PROTECT, related_name="result")
    stakes = PackedField(null=True)
    host_weights = PackedField(null=True)
    # Release 0.1.0 left uncredited energy in its band's line, and gave no line to return energy or to banked percents.
    itemises_energy = models.BooleanField(default=False)


class Card(InsertOnlyModel):
    """A stored rate card, shared by a chunk's resources that have the same tariff and terms.

    `rules` has each portion's and direction's clause and way of settling. `hours` has `price` (the
    hour's own), any `long_price`, `on_peak`, `PORTION_DIRECTION_price` and `PORTION_DIRECTION_percent_bp`.
    """

    chunk = models.ForeignKey(Chunk, models.PROTECT, related_name="cards")
    rules = models.JSONField()
    hours = PackedField()

    def rate(self, portion: str, direction: Direction) -> HourlyRate:
        name = f"{portion}_{direction}"
        return HourlyRate(
            price=self.hours[f"{name}_price"],
            percent_bp=self.hours[f"{name}_percent_bp"],
            **self.rules[portion][direction],
        )


class ServiceResult(InsertOnlyModel):
    """One customer's resource on one tariff, over the positions `start` to `stop` (exclusive).

    A sale or a dated change in mid-month gives a resource several. `hours` spans the whole run, under
    the names in tariffs.engine.results, and is zero outside those positions.
    """

    run = models.ForeignKey(Run, models.PROTECT, related_name="services", db_index=False)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False)
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+", db_index=False)
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="+", db_index=False)
    card = models.ForeignKey(Card, models.PROTECT, related_name="+", db_index=False)
    start = models.PositiveSmallIntegerField()
    stop = models.PositiveSmallIntegerField()
    hours = PackedField()
    digest = models.CharField(max_length=64)
    amount_cents = CentsField()
    penalty_cents = CentsField()
    worst_hour_penalty_cents = CentsField()
    beyond_band1_kwh = KwhField()
    estimated_hours = models.PositiveSmallIntegerField()
    rewarded_hours = models.PositiveSmallIntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "resource", "start"], name="one_result")]
        indexes = [models.Index(fields=["run", "customer"], name="result_customer")]

    @property
    def settled(self) -> SettledHours:
        return SettledHours(self.hours)


class AccountResult(InsertOnlyModel):
    run = models.ForeignKey(Run, models.PROTECT, related_name="accounts", db_index=False)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False)
    resource = models.ForeignKey(Resource, models.PROTECT, related_name="+", db_index=False)
    tariff = models.ForeignKey(Tariff, models.PROTECT, related_name="+", db_index=False)
    peak_class = models.CharField(max_length=10, choices=PeakClass)
    opening_kwh = KwhField()
    banked_kwh = KwhField()
    return_kwh = KwhField()
    cashed_out_kwh = KwhField()
    price = PriceField(null=True)
    percent_bp = models.IntegerField(null=True)
    amount_cents = CentsField()

    class Meta:
        indexes = [models.Index(fields=["run", "customer"], name="account_result_customer")]

    @property
    def movement_kwh(self) -> int:
        return self.banked_kwh + self.return_kwh

    @property
    def closing_kwh(self) -> int:
        return self.opening_kwh + self.movement_kwh - self.cashed_out_kwh


class PoolResult(InsertOnlyModel):
    """Records that the pool is credited. `hours` has `pool_cents`, `total_weight_kwh` and `undistributed_cents`."""

    run = models.OneToOneField(Run, models.PROTECT, related_name="pool")
    hours = PackedField()
    penalty_cents = CentsField()
    credit_cents = CentsField(help_text="Negative.")
    undistributed_cents = CentsField()


class PoolCredit(InsertOnlyModel):
    """`hours` has the customer's `credit_cents` (negative), `weight_kwh` and own `penalty_cents`."""

    run = models.ForeignKey(Run, models.PROTECT, related_name="credits", db_index=False)
    customer = models.ForeignKey(Customer, models.PROTECT, related_name="+", db_index=False)
    hours = PackedField()
    digest = models.CharField(max_length=64)
    credit_cents = CentsField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["run", "customer"], name="one_pool_credit")]
