"""Use cases for tariffs and their versions."""

from datetime import date

from django.db.models import Q

from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.records import delete_record, save_record
from customers.errors import Refused
from customers.values.months import Month
from tariffs.engine.definition import Definition
from tariffs.models import PriceIndex, Tariff, TariffVersion


def adopt_tariff(
    actor: Actor,
    definition: Definition,
    *,
    start_month: Month,
    price_index: PriceIndex,
    end_month: Month | None = None,
    cost_index: PriceIndex | None = None,
    disposal_index: PriceIndex | None = None,
    index_posted_date: date | None = None,
    order_reference: str = "",
    confirmed: bool = False,
) -> TariffVersion:
    """Add a version of the tariff with the definition's code, and the tariff itself if it is new."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        tariff = Tariff.objects.filter(code=definition.code).first() or save_record(
            actor, Tariff(code=definition.code, name=definition.name, applies_to=definition.applies_to)
        )
        latest = tariff.versions.last()
        version = TariffVersion(
            tariff=tariff,
            number=latest.number + 1 if latest else 1,
            start_month=start_month,
            end_month=end_month,
            content=definition.model_dump(mode="json", exclude_none=True),
            price_index=price_index,
            cost_index=cost_index,
            disposal_index=disposal_index,
            index_posted_date=index_posted_date,
            order_reference=order_reference,
            confirmed=confirmed,
        )
        if not order_reference and (month := _first_billed_month(version)):
            raise Refused(
                f"{month.label} has been billed under {tariff}. Cite the order that supersedes it, or start later.",
                field="order_reference",
            )
        return save_record(actor, version, right=Right.ADMINISTER, reason=order_reference)


def _first_billed_month(version: TariffVersion) -> Month | None:
    within = Q(month__gte=version.start_month) & (Q(month__lte=version.end_month) if version.end_month else Q())
    return version.tariff.billed_months.filter(within).order_by("month").values_list("month", flat=True).first()


def confirm_template(actor: Actor, version: TariffVersion) -> None:
    """Record that a template has been checked against the provider's filed tariff."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        stored = _reload(version)
        if stored.definition.status != "template":
            raise Refused(f"{stored} is not a template.")
        stored.confirmed = True
        save_record(actor, stored, right=Right.ADMINISTER, reason="Checked against the filed tariff")


def withdraw_version(actor: Actor, version: TariffVersion) -> None:
    """Delete a version that no run has used, and its tariff if it was the only one."""
    actor.require(Right.ADMINISTER)
    with provider_lock(actor.provider):
        stored = _reload(version)
        if stored.frozen_at:
            raise Refused(f"A run has used {stored}, so it is frozen. Make a new version instead.")
        delete_record(actor, stored, right=Right.ADMINISTER)
        if not stored.tariff.versions.exists():
            delete_record(actor, stored.tariff, right=Right.ADMINISTER)


def _reload(version: TariffVersion) -> TariffVersion:
    if stored := TariffVersion.objects.filter(pk=version.pk).first():
        return stored
    raise Refused("This version has been withdrawn.")
