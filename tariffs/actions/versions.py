"""Use cases for tariffs and their versions."""

from datetime import date

from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.records import delete_record, save_record
from customers.errors import Refused
from customers.values.months import Month
from customers.values.wording import list_names
from tariffs.engine.definition import Definition
from tariffs.models import PriceIndex, Tariff, TariffVersion
from tariffs.models.tariffs import applicable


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
    replace_later: bool | None = None,
    long_price_index: PriceIndex | None = None,
    instructed_price_index: PriceIndex | None = None,
) -> TariffVersion:
    """Add a version of the tariff with the definition's code, and the tariff itself if it is new.

    Versions that start later keep their months, unless `replace_later`. By default, an `end_month` means that.
    """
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
            keeps_later=end_month is None if replace_later is None else not replace_later,
            content=definition.model_dump(mode="json", exclude_none=True),
            price_index=price_index,
            cost_index=cost_index,
            disposal_index=disposal_index,
            long_price_index=long_price_index,
            instructed_price_index=instructed_price_index,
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
    versions = [*version.tariff.versions.all(), version]
    billed = version.tariff.billed_months.order_by("month").values_list("month", flat=True)
    return next((month for month in billed if applicable(versions, month) is version), None)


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
        if codes := _left_without_version(stored):
            raise Refused(
                f"Without {stored}, no version would cover the first month of service of {list_names(codes)}. "
                "Save the version that replaces it first."
            )
        delete_record(actor, stored, right=Right.ADMINISTER)
        if not stored.tariff.versions.exists():
            delete_record(actor, stored.tariff, right=Right.ADMINISTER)


def _left_without_version(version: TariffVersion) -> list[str]:
    """The resources whose agreements begin in a month that only this version covers, if the tariff stays."""
    others = list(version.tariff.versions.exclude(pk=version.pk))
    hourly = version.tariff.agreements.filter(pass_through_only=False).values_list("resource__code", "start_date")
    starts = [(code, Month.of(day)) for code, day in hourly] if others else []
    return sorted({code for code, month in starts if version.covers(month) and not applicable(others, month)})


def _reload(version: TariffVersion) -> TariffVersion:
    if stored := TariffVersion.objects.filter(pk=version.pk).first():
        return stored
    raise Refused("This version has been withdrawn.")
