from celery import shared_task

from customers.platform.mail import letters
from customers.platform.queueing import installation_sweeper, provider_task, sweep_all

sweep = shared_task(sweep_all, name="customers.tasks.sweep")
send_letters = provider_task("customers.tasks.send_letters", letters.LETTERS.send_due)

installation_sweeper(letters.sweep_letters)
