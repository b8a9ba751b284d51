from billing.disputes.actions import linking, notices
from customers.platform.mail.outbox import tray_task
from customers.platform.sweeping import sweeper

send_notices = tray_task("billing.disputes.tasks.send_notices", notices.NOTICES)

send_preliminary_notices = tray_task("billing.disputes.tasks.send_preliminary_notices", notices.PRELIMINARY_NOTICES)
sweeper(linking.link_exact_credits)
sweeper(linking.check_old_links)
