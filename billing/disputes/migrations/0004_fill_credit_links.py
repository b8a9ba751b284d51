"""Keeps each stored link as it was told to the customer: for all that was upheld. Pages say where that is too much."""

from typing import Any

from django.db import migrations


def fill(apps: Any, schema_editor: Any) -> None:
    credited = apps.get_model("disputes", "Dispute").objects.filter(credited_by__isnull=False, upheld_cents__gt=0)
    for dispute in credited.order_by("number"):
        apps.get_model("disputes", "CreditLink").objects.create(
            provider_id=dispute.provider_id,
            dispute=dispute,
            document_id=dispute.credited_by_id,
            amount_cents=dispute.upheld_cents,
            is_checked=False,
        )
        dispute.credited_cents = dispute.upheld_cents
        dispute.save(update_fields=["credited_cents"])


class Migration(migrations.Migration):
    dependencies = [("disputes", "0003_credit_links")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
