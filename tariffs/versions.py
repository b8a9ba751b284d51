"""Use cases for tariffs and their versions."""

from datetime import date

from django.db.models import Q

from customers.actors import Actor
from customers.errors import Refused
from customers.months import Month
from customers.records import save_record
from customers.roles import Right
from customers.tenancy import provider_lock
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


def version_warnings(version: TariffVersion, month: Month) -> list[str]:
    """What a provider should know about using this version in a month. None of it changes an amount."""
    definition, warnings = version.definition, []
    if definition.status == "template" and not version.confirmed:
        warnings.append("It is a template that has not been confirmed against your filed tariff.")
    if definition.status == "draft":
        warnings.append("It is a draft, not a filed rate.")
    first, last = definition.in_force_from, definition.in_force_to
    if (first and month.first_date < first) or (last and month.last_date > last):
        period = " ".join(f"{word} {day}" for word, day in (("from", first), ("to", last)) if day)
        warnings.append(f"Its text puts it in force {period}. Check that it applies in {month.label}.")
    posted, notice_days = version.index_posted_date, definition.pricing.notice_days
    if posted and notice_days and (month.first_date - posted).days < notice_days:
        warnings.append(
            f"Its price index was posted on {posted}, under the {notice_days} days' notice "
            f"that {definition.pricing.clause} requires."
        )
    return warnings
