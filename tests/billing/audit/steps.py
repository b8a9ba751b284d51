import csv
import io
from contextlib import contextmanager

from django.db import connection, transaction

from billing.audit.actions.exports import download_export, request_export
from billing.audit.queries.verifying.checks import verify_records
from customers.platform.insert_only import install_triggers, list_triggers
from customers.values.months import Month
from tests.factories import run_jobs


def faults(actor, **options):
    found = []
    report = verify_records(actor, on_fault=found.append, **options)
    assert report.fault_count == len(found)
    return found


def drop_triggers(*tables):
    with connection.cursor() as cursor:
        for name, (table, _) in list_triggers(connection).items():
            if table in tables:
                cursor.execute(
                    f'DROP TRIGGER "{name}"' + (f' ON "{table}"' if connection.vendor == "postgresql" else "")
                )


def tamper(rows, **changes):
    """Change the first row, or with no changes delete it, and put the triggers back to leave no trace."""
    row = rows.model.objects.filter(pk=rows.order_by("pk")[0].pk)
    drop_triggers(rows.model._meta.db_table)
    assert (row.update(**changes) if changes else row._raw_delete("default")) == 1
    install_triggers(connection)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def exported(actor, kind, first="2025-06", last=None, **options):
    export = request_export(actor, kind, Month(first), Month(last or first), **options)
    run_jobs()
    export.refresh_from_db()
    assert export.state == "done", export.failure
    return export


def content(actor, export):
    with download_export(actor, export).file_to_stream as file:
        return file.read()


def rows(actor, kind, *period, **options):
    export = exported(actor, kind, *period, **options)
    found = list(csv.DictReader(io.StringIO(content(actor, export).decode("utf-8-sig"), newline="")))
    assert len(found) == export.row_count
    assert all(None not in row and None not in row.values() for row in found), "a row does not fit the headings"
    return found
