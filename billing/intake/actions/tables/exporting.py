from django.http import FileResponse

from billing.intake.actions.tables.base import RecordTable
from billing.intake.reading import EXAMPLE
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.platform.activity import log
from customers.platform.sheets.blocks import Sheet
from customers.platform.sheets.downloads import download_sheet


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
    names, example = list(kind(actor).fields), {**kind.example, kind.subject_column: EXAMPLE}
    return download_sheet(f"{kind.slug}-template", extension, Sheet(kind.title, names, [[*map(example.get, names)]]))
