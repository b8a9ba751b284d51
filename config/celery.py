from celery import Celery
from django.conf import settings

app = Celery("deadband")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.conf.beat_schedule = {
    f"sweep {queue}": {
        "task": "customers.tasks.sweep",
        "args": [queue],
        "options": {"queue": queue},
        "schedule": settings.SWEEP_SECONDS,
    }
    for queue in settings.CELERY_TASK_QUEUES
}
app.autodiscover_tasks()
app.set_default()
