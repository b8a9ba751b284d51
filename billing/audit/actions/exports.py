"""The use cases of asking for an export and of taking its file."""

from django.core.files.storage import default_storage
from django.http import FileResponse

from billing.audit.actions.building import EXPORTS
from billing.audit.models import Export
from billing.audit.queries.exports.kinds import KINDS, OF_DOCUMENTS
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused
from customers.models import Customer
from customers.platform.activity import log
from customers.platform.sheets import FORMATS
from customers.values.months import Month

MAX_MONTHS = 240
MAX_ACTIVE = 12


def request_export(
    actor: Actor,
    kind: str,
    first_month: Month,
    last_month: Month,
    *,
    extension: str = "csv",
    customer: Customer | None = None,
    by_issue_date: bool = False,
) -> Export:
    """Start building it in the background, or return the same one if this person's is being built."""
    actor.require(Right.VIEW)
    if kind not in KINDS:
        raise Refused(f"There is no such export. Choose from: {', '.join(KINDS)}.", field="kind")
    if extension not in FORMATS:
        raise Refused("Choose CSV or XLSX.", field="extension")
    if last_month < first_month:
        raise Refused("The last month is before the first.", field="last_month")
    if last_month.since(first_month) >= MAX_MONTHS:
        raise Refused(f"An export covers at most {MAX_MONTHS // 12} years.", field="last_month")
    if customer and kind == "log":
        raise Refused(
            "The log is exported whole, so that its chain can be checked. Leave this blank.", field="customer"
        )
    wanted = {
        **{"kind": kind, "first_month": first_month, "last_month": last_month, "extension": extension},
        "by_issue_date": by_issue_date and kind in OF_DOCUMENTS,
    }
    with provider_lock(actor.provider):
        if same := Export.active().filter(requested_by=actor.user, customer=customer, **wanted).first():
            return same
        if Export.active().count() >= MAX_ACTIVE:
            raise Refused(f"{MAX_ACTIVE} exports are being built already. Ask again when one has finished.")
        export = Export.objects.create(requested_by=actor.user, customer=customer, **wanted)
        after = {**wanted, "customer": customer.code if customer else None}
        log(actor, "export.start", f"Asked for {export}", subject=export, after=after)
        EXPORTS.queue(export)
    return export


def download_export(actor: Actor, export: Export) -> FileResponse:
    actor.require(Right.VIEW)
    if export.state != Export.State.DONE:
        raise Refused("This export has not been built.")
    if not export.path or not default_storage.exists(export.path):
        raise Refused("This export's file is no longer kept. Ask for it again.")
    log(actor, "export.download", f"Downloaded {export}", subject=export, after={"sha256": export.sha256})
    return FileResponse(default_storage.open(export.path), as_attachment=True, filename=export.file_name)
