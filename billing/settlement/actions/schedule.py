"""Month-end that starts by itself on the provider's day. It stops at drafts."""

from datetime import date

from django.utils import timezone

from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import BlockedStart, Run
from billing.settlement.queries.problems import CannotSettle
from customers.access.actors import Actor
from customers.access.roles import Role
from customers.access.tenancy import provider_lock
from customers.models import Member, Provider
from customers.platform.activity import log
from customers.platform.links import provider_url
from customers.platform.mail.letters import post_letter
from customers.platform.mail.messages import compose_mail
from customers.queries.revisions import month_revision
from customers.values.months import Month

MAX_REPORTED = 50


def start_due_month_end(provider: Provider, today: date | None = None) -> None:
    today = today or provider.local_date()
    month = Month.of(today).plus(-1)
    if not provider.month_end_day or today.day < provider.month_end_day or month < (provider.go_live_month or month):
        return
    started = Run.objects.filter(month=month, kind=Run.Kind.MONTH_END)
    if started.exists():
        return  # on most sweeps, without waiting for the lock
    with provider_lock(provider):
        if started.exists():
            return
        blocked = _try_to_start(Actor.system(provider, "task"), month)
        if blocked and blocked.told_at is None:
            _tell_staff(blocked)


def _try_to_start(actor: Actor, month: Month) -> BlockedStart | None:
    blocked, revision = BlockedStart.objects.filter(month=month).first(), month_revision(month)
    if blocked and blocked.revision == revision:
        return blocked
    try:
        start_month_end(actor, month)
    except CannotSettle as stopped:
        causes = [f"- {problem}" for problem in stopped.problems[:MAX_REPORTED]]
        if (more := len(stopped.problems) - MAX_REPORTED) > 0:
            causes.append(f"- and {more:,} more")
        report = "\n".join(causes)
        if blocked is None:
            log(actor, "run.block", f"The automatic month-end of {month.label} is blocked", reason=report)
        return BlockedStart.objects.update_or_create(month=month, defaults={"revision": revision, "report": report})[0]
    return None


def _tell_staff(blocked: BlockedStart) -> None:
    provider, label = blocked.provider, blocked.month.label
    addresses = list(Member.people(Role.ANALYST, Role.ADMINISTRATOR).values_list("user__email", flat=True))
    link = provider_url(provider, "admin:index")
    body = (
        f"The automatic month-end of {label} could not start:\n\n{blocked.report}\n\n"
        f"It will start by itself once these are put right.\n\n{link}\n"
    )
    post_letter(compose_mail(provider, to=addresses, subject=f"{label} cannot be settled yet", body=body))
    blocked.told_at = timezone.now()
    blocked.save(update_fields=["told_at"])
