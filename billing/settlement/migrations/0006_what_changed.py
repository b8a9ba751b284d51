import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("settlement", "0004_completeness"),
        ("settlement", "0005_fill_event_customer"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="baseline",
            field=models.ForeignKey(
                help_text="Of a what-if: the same inputs, unchanged.",
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="settlement.run",
            ),
        ),
        migrations.AddField(
            model_name="run",
            name="found_changes",
            field=models.JSONField(default=list),
        ),
        migrations.AddField(
            model_name="run",
            name="is_baseline",
            field=models.BooleanField(default=False, help_text="A what-if that changes nothing."),
        ),
    ]
