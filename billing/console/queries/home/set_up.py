"""What a new provider does before its first month-end."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from django.urls import reverse
from django.utils import timezone

from billing.receivables.queries.in_use import keeps_receivables
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.roles import Right, Role
from customers.models import Billing, Customer, Invitation, Member, Provider, Resource, SeriesVersion
from customers.values.wording import list_names
from tariffs.models import Agreement, Tariff

CUSTOMERS_GET: dict[str, str] = {
    Billing.INVOICED: "Each gets one invoice a month, at its billing email. Add your own load as internal.",
    Billing.FED: "Each gets a statement a month, whose lines go to your billing system. Add your own load as internal.",
    Billing.INTERNAL: "Each is your own load or generation, unless you choose to invoice or feed it.",
}


@dataclass(frozen=True)
class SetUpStep:
    title: str
    detail: str
    done: bool
    right: Right
    links: dict[str, str]  # addresses by their words; the first is the usual way
    begun: bool = False  # not done, but far enough to settle a month


class NextStep(NamedTuple):
    progress: str
    title: str
    links: dict[str, str]


def list_set_up(actor: Actor) -> list[SetUpStep]:
    provider, invited = actor.provider, Invitation.objects.filter(expires_at__gt=timezone.now())
    return [
        _details_step(provider),
        SetUpStep(
            "Add an approver",
            "One person settles a month, and another approves it before anything is sent.",
            Member.people(Role.APPROVER).exists()
            or any(Role.APPROVER in roles for roles in invited.values_list("roles", flat=True)),
            Right.ADMINISTER,
            {"Add people": reverse("customers:members")},
        ),
        SetUpStep(
            "Adopt a tariff",
            "Start from one that comes with Deadband, and name the price index that it uses.",
            Tariff.objects.exists(),
            Right.ADMINISTER,
            {"Choose a tariff": reverse("tariffs:adopt")},
        ),
        _table_step("Add customers", CUSTOMERS_GET[provider.default_billing], Customer),
        _table_step("Add resources", "Each is a load or a generator, with its own schedule and meter.", Resource),
        _agreements_step(),
        SetUpStep(
            "Upload a month of hourly data",
            "Schedules, meter values and prices, in the files that your systems already make.",
            SeriesVersion.objects.exists(),
            Right.EDIT,
            {"Upload files": reverse("intake:upload"), "Move in from spreadsheets": reverse("invoices:moving_in")},
        ),
    ]


def find_next(actor: Actor, here: str) -> NextStep | None:
    """Until the first run: the next step that this person can take, unless it is taken `here`."""
    if Run.objects.exists():
        return None
    steps, home = list_set_up(actor), reverse("admin:index")
    left = [step for step in steps if not step.done]
    if not left:
        found = NextStep("Set-up is done.", "settle your first month", {"Go to Home": home})
    elif own := next((step for step in left if actor.can(step.right)), None):
        progress = f"Set-up: {len(steps) - len(left)} of {len(steps)} steps done."
        found = NextStep(progress, own.title[0].lower() + own.title[1:], own.links | {"All steps": home})
    else:
        return None
    return None if here in found.links.values() else found


def _details_step(provider: Provider) -> SetUpStep:
    done = bool(provider.address and provider.billing_email)
    if keeps_receivables(provider):
        done = done and bool(provider.remittance)
        detail = (
            "Give the address, remittance details and email for your invoices, or say that customers are fed to your "
            "own billing system. Choose your go-live month and first invoice number too: "
            "they lock at the first invoice."
        )
    else:
        detail = "Give the address and email for your statements. Choose your go-live month too: it locks at the first."
    links = {"Open settings": reverse("customers:settings")}
    return SetUpStep("Say who is billing", detail, done, Right.ADMINISTER, links)


def _agreements_step() -> SetUpStep:
    step = _table_step("Add agreements", "Each puts a customer's resource on a tariff from a date.", Agreement)
    if step.done and (codes := list(Resource.objects.filter(agreements=None).values_list("code", flat=True))):
        lack = f"{list_names(codes, 5)} {'has' if len(codes) == 1 else 'have'} none, and will not be billed."
        return replace(step, detail=f"{step.detail} {lack}", done=False, begun=True)
    return step


def _table_step(title: str, detail: str, model: type[Customer | Resource | Agreement]) -> SetUpStep:
    meta = model._meta
    links = {
        "Import a table": reverse("folders:table", args=[meta.verbose_name_plural]),
        "Add one": reverse(f"admin:{meta.app_label}_{meta.model_name}_add"),
    }
    return SetUpStep(title, detail, model.objects.exists(), Right.EDIT, links)
