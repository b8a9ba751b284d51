"""Release 0.1.0 charged no more interest on an item that was closed with the help of a write-off. That stands."""

from typing import Any

from django.db import migrations
from django.db.models import Sum

AMOUNTS = {"invoice": ("invoices.Invoice", "total_cents"), "opening": ("receivables.OpeningReceivable", "amount_cents")}


def fill(apps: Any, schema_editor: Any) -> None:
    applications = apps.get_model("receivables", "Application").objects
    in_force = applications.filter(undoes=None, undoing=None)
    for row in in_force.filter(credit_kind="write_off", debit_kind__in=AMOUNTS).order_by("pk"):
        model, column = AMOUNTS[row.debit_kind]
        amount_cents = getattr(apps.get_model(model).objects.get(pk=row.debit_id), column)
        applied = in_force.filter(debit_kind=row.debit_kind, debit_id=row.debit_id).aggregate(cents=Sum("amount_cents"))
        if applied["cents"] == amount_cents:
            write_off = apps.get_model("receivables", "WriteOff").objects.get(pk=row.credit_id)
            apps.get_model("receivables", "InterestWaiver").objects.create(
                provider_id=row.provider_id,
                customer_id=row.customer_id,
                item_kind=row.debit_kind,
                item_id=row.debit_id,
                reason=write_off.note,
                write_off=write_off,
                chosen_by_id=write_off.recorded_by_id,
                chosen_at=write_off.recorded_at,
            )


class Migration(migrations.Migration):
    dependencies = [("receivables", "0002_dated_facts")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
