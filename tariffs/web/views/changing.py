"""The pages that adopt, copy, confirm and withdraw tariffs."""

from collections.abc import Callable
from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.actions.checking import Way
from customers.web.staff import POST, attempt, form_page, posted, staff_page, staff_view, submit_form
from tariffs.actions.adopting import add_tariff, add_version, rehearsal
from tariffs.actions.versions import confirm_template, withdraw_version
from tariffs.definitions import shipped_definitions
from tariffs.engine.definition import MAX_BANDS
from tariffs.models import PriceIndex, Tariff, TariffVersion
from tariffs.queries.timeline import list_periods, say_months
from tariffs.queries.versions import saving_warnings
from tariffs.web.forms.definition import DefinitionForm, Values, values_of
from tariffs.web.forms.versions import TariffForm, VersionForm
from tariffs.web.views.viewing import address_of, chosen_version, crumbs_to, in_words, list_changes


@staff_view(Right.ADMINISTER)
def adopt(request: ProviderRequest) -> HttpResponse:
    """The shipped tariffs; with `?code=`, one of them and the form that adopts it."""
    if "code" not in request.GET:
        adopted = dict(Tariff.objects.values_list("code", "pk"))
        shipped = [(definition, adopted.get(code)) for code, definition in shipped_definitions().items()]
        return staff_page(request, "tariffs/shipped.html", "Adopt a tariff", crumbs=crumbs_to(), shipped=shipped)
    if (definition := shipped_definitions().get(request.GET["code"])) is None:
        raise Http404
    provider = request.actor.provider
    start_month = provider.go_live_month or provider.local_month().plus(-1)
    form = VersionForm(posted(request), initial={"start_month": start_month})
    needed = {
        "cost_index": definition.pricing.greater_of_cost,
        "disposal_index": definition.uses_disposal,
        "long_price_index": not definition.by_interval,
        "instructed_price_index": definition.by_interval,
        "index_posted_date": definition.pricing.notice_days,
        "confirmed": definition.status == "template",
    }
    form.leave_out("order_reference", "replace_later", *(name for name, is_needed in needed.items() if not is_needed))
    return form_page(
        request,
        definition.name,
        form,
        lambda _: _announce(request, add_tariff(request.actor, definition, way=Way.FORM, **form.details())),
        submit="Adopt this tariff",
        template="tariffs/adopt.html",
        crumbs=[*crumbs_to(), ("Adopt a tariff", reverse("tariffs:adopt"))],
        indexes=PriceIndex.objects.all(),
        **in_words(definition, start_month),
    )


@staff_view(Right.ADMINISTER)
def new_version(request: ProviderRequest, tariff_id: int) -> HttpResponse:
    """`?start_month=`, `?end_month=` and `?order_reference=` fill in those fields; `?next=` is where to go after."""
    source = chosen_version(request, tariff_id)
    tariff = source.tariff
    given = {name: request.GET[name] for name in ("start_month", "end_month", "order_reference") if name in request.GET}
    fixed = {"code": tariff.code, "applies_to": tariff.applies_to}
    # An order's link names the months that it supersedes.
    initial = _start_from(request, source) | given | {"replace_later": "end_month" in given}
    form = DefinitionForm(posted(request), initial=initial, fixed=fixed, tariff=tariff)

    def save() -> TariffVersion:
        # A program that posts with no page says which version it has seen.
        seen = request.POST.get("follows", "")[:9]
        follows = int(seen) if seen.isdecimal() else max(tariff.versions.values_list("number", flat=True))
        return add_version(request.actor, tariff, form.definition, follows=follows, **form.details())

    return _edit(request, "New version", source, form, save)


@staff_view(Right.ADMINISTER)
def copy_tariff(request: ProviderRequest, tariff_id: int) -> HttpResponse:
    source = chosen_version(request, tariff_id)
    form = DefinitionForm(posted(request), initial=_start_from(request, source) | {"code": ""}, fixed={})
    return _edit(
        request,
        "Copy as a new tariff",
        source,
        form,
        lambda: add_tariff(request.actor, form.definition, way=Way.FORM, **form.details()),
    )


@staff_view(Right.ADMINISTER, methods=POST)
def confirm(request: ProviderRequest, version_id: int) -> HttpResponse:
    version = get_object_or_404(TariffVersion, pk=version_id)
    with attempt(request, f"{version} is confirmed."):
        confirm_template(request.actor, version)
    return redirect(address_of(version))


@staff_view(Right.ADMINISTER)
def withdraw(request: ProviderRequest, version_id: int) -> HttpResponse:
    version = get_object_or_404(TariffVersion, pk=version_id)
    is_only = version.tariff.versions.count() == 1

    def act(_: dict[str, Any]) -> str:
        withdraw_version(request.actor, version)
        messages.success(request, f"{version} is withdrawn.")
        return reverse("tariffs:list") if is_only else reverse("tariffs:tariff", args=[version.tariff_id])

    outcome = "It is the only version, so the tariff goes too." if is_only else "Other versions are not changed."
    return form_page(
        request,
        "Withdraw this version",
        TariffForm(posted(request), tariff=version.tariff),
        act,
        submit="Withdraw",
        intro=f"This deletes {version}, which is possible until a run has used it. {outcome}",
        crumbs=crumbs_to(version),
    )


def _start_from(request: ProviderRequest, source: TariffVersion) -> Values:
    return {
        **values_of(source.definition),
        **{name: index.code for name, index in source.indexes.items()},
        "start_month": request.actor.provider.local_month().plus(1),
        "confirmed": source.confirmed,
    }


def _edit(
    request: ProviderRequest, title: str, source: TariffVersion, form: DefinitionForm, save: Callable[[], TariffVersion]
) -> HttpResponse:
    bands = list(range(form.count))
    if "add_band" in request.POST:
        form = form.rearranged(sorted([*bands, *(i for i in bands if str(i) == request.POST["add_band"])][:MAX_BANDS]))
    elif "remove_band" in request.POST:
        form = form.rearranged([index for index in bands if str(index) != request.POST["remove_band"]] or bands)
    elif "edit" in request.POST:
        form = form.rearranged(bands)
    if source.definition.status != "template":
        form.leave_out("confirmed")
    crumbs, review = crumbs_to(source), dict[str, Any]()

    def act(_: dict[str, Any]) -> str | None:
        form.ask_about_percents()
        if "review" not in request.POST:
            return _announce(request, save())
        replaced = source.tariff.version_for(form.cleaned_data["start_month"]) if form.fixed else source
        with rehearsal():
            version = save()
            review.update(version=version, replaced=replaced, changes=list_changes(replaced, version))
            review["applies"] = say_months(list_periods(list(version.tariff.versions.all())), version)
            review["warnings"] = saving_warnings(version)
        return None

    # The review is drawn after the provider's lock is let go, since it settles a month.
    return submit_form(request, form, act) or staff_page(
        request,
        "tariffs/review.html" if review else "tariffs/edit.html",
        title,
        form=form,
        source=source,
        crumbs=crumbs,
        cancel_url=crumbs[-1][1],
        indexes=PriceIndex.objects.all(),
        **review,
    )


def _announce(request: ProviderRequest, version: TariffVersion) -> str:
    messages.success(request, f"Saved {version}.")
    for warning in saving_warnings(version):
        messages.warning(request, warning)
    wanted = request.GET.get("next", "")
    is_ours = wanted.startswith(reverse("admin:index")) and wanted.isprintable() and len(wanted) < 200
    return wanted if is_ours else address_of(version)
