from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("audit", "0001_initial")]

    operations = [
        migrations.AlterField(
            model_name="verification",
            name="findings",
            field=models.JSONField(default=list, help_text="The CheckProgress of each check that has begun."),
        ),
    ]
