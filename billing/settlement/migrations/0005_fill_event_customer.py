"""Records whose each stored event is and, from the activity log, what each request first asked for."""

import json
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from django.db import migrations


def fill(apps: Any, schema_editor: Any) -> None:
    agreements = apps.get_model("tariffs", "Agreement").objects
    added = apps.get_model("customers", "Activity").objects.filter(action="event.add")
    events = apps.get_model("settlement", "Event").objects.filter(kind__in=["return_energy", "intentional"])
    for event in events.select_related("provider"):
        if event.requested_for_id:
            entry = added.filter(provider=event.provider_id, subject_type="settlement.event", subject_id=str(event.pk))
            text = entry.values_list("entry", flat=True).first()
            asked = json.loads(text)["after"] if text else vars(event)
            event.customer_id, event.asked_hourly_kwh = event.requested_for_id, asked["hourly_kwh"]
            event.asked_starts_at = datetime.fromisoformat(str(asked["starts_at"]))
            event.asked_ends_at = datetime.fromisoformat(str(asked["ends_at"]))
        else:
            zone = ZoneInfo(event.provider.timezone)
            first, last = (at.astimezone(zone).date() for at in (event.starts_at, event.ends_at - timedelta.resolution))
            held = agreements.filter(resource=event.resource_id, start_date__lte=last).exclude(end_date__lt=first)
            holders = set(held.values_list("customer", flat=True))
            event.customer_id = holders.pop() if len(holders) == 1 else None
        event.save()


class Migration(migrations.Migration):
    dependencies = [("settlement", "0004_event_customer"), ("tariffs", "0001_initial")]

    operations = [migrations.RunPython(fill, migrations.RunPython.noop)]
