"""The page that imports payments or opening receivables."""

from datetime import date

from django.http import Http404
from django.http.response import HttpResponseBase
from django.urls import reverse

from billing.intake.actions.tables.exporting import export_template
from billing.intake.actions.tables.outcome import Outcome
from billing.intake.web.views.tables import table_page
from billing.periods.web.notices import tell_if_closed
from billing.receivables.actions.importing import ENTRY_TABLES
from billing.receivables.actions.importing.files import EntryTable
from billing.receivables.web.views.parts import crumbs_to
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.web.staff import POST, staff_view


@staff_view(Right.EDIT)
def check_file(request: ProviderRequest, name: str) -> HttpResponseBase:
    kind, listed = _find(name), reverse(f"receivables:{name}")
    url, crumbs = reverse("receivables:import", args=[name]), [*crumbs_to(), (kind.title, listed)]

    def tell_more(outcome: Outcome) -> None:
        tell_if_closed(request, *(date.fromisoformat(change.after["date"]) for change in outcome.changes))

    return table_page(request, kind, url, then=listed, on_import=tell_more, crumbs=crumbs)


confirm = staff_view(Right.EDIT, methods=POST)(check_file)


@staff_view()
def get_template(request: ProviderRequest, name: str, extension: str) -> HttpResponseBase:
    return export_template(request.actor, _find(name), extension)


def _find(name: str) -> type[EntryTable]:
    if name not in ENTRY_TABLES:
        raise Http404
    return ENTRY_TABLES[name]
