from celery import shared_task

from customers.platform import queueing
from customers.platform.mail import letters
from customers.platform.sweeping import installation_sweeper, sweep_all
from customers.values.pools import Pool

sweep = shared_task(sweep_all, name="customers.tasks.sweep")
move_line = shared_task(queueing.move_line, name=queueing.MOVE_LINE)
send_letters = queueing.provider_task("customers.tasks.send_letters", letters.LETTERS.send_due, Pool.MAIL)

installation_sweeper(letters.sweep_letters, Pool.MAIL)
