from celery import shared_task

from customers.platform.queueing import sweep_providers

sweep = shared_task(sweep_providers, name="customers.tasks.sweep")
