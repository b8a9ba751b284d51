"""The pages that show tariffs."""

from typing import Any

from django.db.models import Count
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.text import capfirst

from customers.access.actors import ProviderRequest
from customers.models import OffsetReading
from customers.models.dates import overlaps
from customers.web.forms.base import PageForm
from customers.web.staff import READ, staff_page, staff_view
from tariffs.definitions import shipped_definitions
from tariffs.engine.definition import Definition
from tariffs.models import Agreement, PriceIndex, Tariff, TariffVersion
from tariffs.models.tariffs import applicable, choose_version
from tariffs.queries.calculator import try_hour, try_intervals
from tariffs.queries.timeline import list_periods, say_months
from tariffs.queries.versions import version_warnings
from tariffs.queries.wording.bands import band_rows
from tariffs.queries.wording.picture import draw_bands
from tariffs.queries.wording.rules import differences, other_rules, readings
from tariffs.web.forms.calculator import IntervalTrialForm, TrialForm, WhichForm, example_for


def chosen_version(request: ProviderRequest, tariff_id: int) -> TariffVersion:
    """The version that `?version=NUMBER` names, or else the one in force now."""
    tariff = get_object_or_404(Tariff, pk=tariff_id)
    if not (number := request.GET.get("version")):
        return tariff.version_for(request.actor.provider.local_month())
    for version in tariff.versions.all():
        if str(version.number) == number:
            return version
    raise Http404


def address_of(version: TariffVersion) -> str:
    return reverse("tariffs:tariff", args=[version.tariff_id], query={"version": version.number})


def crumbs_to(version: TariffVersion | None = None) -> list[tuple[str, str]]:
    crumbs = [("Tariffs", reverse("tariffs:list"))]
    return [*crumbs, (str(version), address_of(version))] if version else crumbs


def in_words(definition: Definition, month: str) -> dict[str, Any]:
    """The context of `tariffs/definition.html`."""
    return {
        "definition": definition,
        # A version that was adopted before its successor was shipped does not name it.
        "successor": definition.successor or getattr(shipped_definitions().get(definition.code), "successor", None),
        "shipped_codes": shipped_definitions().keys(),
        "bands": band_rows(definition),
        "picture": draw_bands(definition),
        "readings": list(readings(definition)),
        "rules": list(other_rules(definition)),
        "offset_waives": OffsetReading.Waives(OffsetReading.in_month(month)).label,
    }


@staff_view(methods=READ)
def list_tariffs(request: ProviderRequest) -> HttpResponse:
    provider = request.actor.provider
    today, month = provider.local_date(), provider.local_month()
    in_service = dict(
        Agreement.objects.filter(overlaps(today, today)).order_by().values_list("tariff").annotate(Count("pk"))
    )
    versions = [tariff.version_for(month) for tariff in Tariff.objects.prefetch_related("versions__price_index")]
    rows = [(version, version.covers(month), in_service.get(version.tariff_id, 0)) for version in versions]
    return staff_page(request, "tariffs/list.html", "Tariffs", rows=rows)


@staff_view(methods=READ)
def show_tariff(request: ProviderRequest, tariff_id: int) -> HttpResponse:
    version, month = chosen_version(request, tariff_id), request.actor.provider.local_month()
    versions = list(version.tariff.versions.select_related("price_index").order_by("-number"))
    periods = list_periods(versions[::-1])
    older = [other for other in reversed(versions) if other.number < version.number]
    previous = choose_version(older, version.start_month) if older else None
    return staff_page(
        request,
        "tariffs/tariff.html",
        version.definition.name,
        crumbs=crumbs_to(),
        tariff=version.tariff,
        version=version,
        applies=say_months(periods, version),
        versions=[(other, say_months(periods, other)) for other in versions],
        in_force=applicable(versions[::-1], month),
        previous=previous,
        indexes=_label_indexes(version),
        changes=list_changes(previous, version) if previous else [],
        warnings=version_warnings(version),
        **in_words(version.definition, month),
    )


def _label_indexes(version: TariffVersion) -> dict[str, PriceIndex]:
    return {capfirst(getattr(TariffVersion, name).field.verbose_name): one for name, one in version.indexes.items()}


def list_changes(before: TariffVersion, after: TariffVersion) -> list[tuple[str, str, str]]:
    old, new = ({label: index.code for label, index in _label_indexes(side).items()} for side in (before, after))
    indexes = [
        (label, old.get(label, ""), new.get(label, "")) for label in new | old if old.get(label) != new.get(label)
    ]
    return indexes + differences(before.definition, after.definition)


@staff_view(methods=READ)
def calculate(request: ProviderRequest, tariff_id: int) -> HttpResponse:
    version = chosen_version(request, tariff_id)
    versions = list(version.tariff.versions.all())
    which = WhichForm(request.GET, versions)
    version = which.find_version() or version
    typed, definition = request.GET if request.GET.keys() - {"version", "month"} else None, version.definition
    if typed and "switch" in typed:
        # Another version may ask for figures that this one did not.
        typed = example_for(definition) | typed.dict()  # type: ignore[assignment]
    if definition.by_interval:
        form: PageForm = (by_interval := IntervalTrialForm(typed))
        hour = try_intervals(definition, by_interval.trial) if form.is_valid() else None
    else:
        form = hourly = TrialForm(typed, definition, has_long_index=bool(version.long_price_index_id))
        hour = try_hour(definition, hourly.trial) if form.is_valid() else None
    return staff_page(
        request,
        "tariffs/calculator.html",
        "Try an hour",
        crumbs=crumbs_to(version),
        version=version,
        definition=version.definition,
        form=form,
        which=which,
        periods=[(each, say_months(list_periods(versions), each)) for each in reversed(versions)],
        hour=hour,
        bands=band_rows(version.definition),
    )
