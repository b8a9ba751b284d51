from django.http import FileResponse

from billing.folders.tables.base import RecordTable
from customers.activity import log
from customers.actors import Actor
from customers.roles import Right
from customers.sheets import Sheet, download_sheet


def export_table(actor: Actor, kind: type[RecordTable], extension: str) -> FileResponse:
    """Every record, in a file that imports back with no change."""
    actor.require(Right.VIEW)
    table = kind(actor)
    dataset = table.export(table.records())
    stem = f"{actor.provider.slug}-{kind.slug}"
    response = download_sheet(stem, extension, Sheet(kind.title, dataset.headers, dataset))
    log(actor, "table.export", f"Exported {kind.title.lower()} as {extension.upper()}", after={"rows": len(dataset)})
    return response


def export_template(actor: Actor, kind: type[RecordTable], extension: str) -> FileResponse:
    return download_sheet(f"{kind.slug}-template", extension, Sheet(kind.title, list(kind(actor).fields), []))
