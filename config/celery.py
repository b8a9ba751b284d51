from celery import Celery
from django.conf import settings

app = Celery("deadband")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.beat_schedule = {"sweep": {"task": "customers.tasks.sweep", "schedule": settings.SWEEP_SECONDS}}
app.autodiscover_tasks()
app.set_default()
