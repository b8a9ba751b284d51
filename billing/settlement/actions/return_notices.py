"""Mail to both sides at each step of a customer's request for return energy."""

from collections.abc import Iterable

from billing.settlement.models import Event
from billing.settlement.queries.events.requests import describe_asked, describe_terms
from customers.access.actors import Actor
from customers.access.roles import Role
from customers.models import Member, Provider
from customers.platform.links import provider_url
from customers.platform.mail.letters import post_letter
from customers.platform.mail.messages import compose_mail


def tell_of_request(actor: Actor, request: Event, step: str, note: str = "") -> None:
    """`step` is what became of it, such as "approved". Return energy that staff entered themselves tells nobody."""
    if (customer := request.requested_for) is None:
        return
    provider, terms = actor.provider, describe_terms(actor.provider, request)
    said = f"The request is to {terms}."
    if asked := describe_asked(provider, request):
        said = f"{customer.name} asked to {asked}.\n{provider} has changed that to: {terms}."
    subject = f"Return energy for {request.resource}: request {step}"
    body = "\n\n".join(filter(None, [f"{customer.name}, {request.resource}: request {step}.", said, note]))

    users = Member.people().filter(customers=customer).values_list("user__email", flat=True)
    addresses = list(filter(None, [customer.billing_email, *users.filter(user=request.requested_by_id)]))
    _post(provider, addresses or users, subject, body, provider_url(provider, "portal:returns", customer.pk))
    staff = Member.people(Role.ANALYST, Role.ADMINISTRATOR).exclude(user=actor.user)
    link = provider_url(provider, "settlement:events", provider.local_month(request.starts_at))
    _post(provider, staff.values_list("user__email", flat=True), subject, body, link)


def tell_of_change(actor: Actor, request: Event, stored: Event) -> None:
    if request.requested_for_id and request.terms != stored.terms:
        standing = (
            "It waits for a decision." if request.status == Event.Status.REQUESTED else f"It stays {request.status}."
        )
        tell_of_request(actor, request, "changed", standing)


def _post(provider: Provider, addresses: Iterable[str], subject: str, body: str, link: str) -> None:
    if to := list({address.lower(): address for address in addresses}.values()):
        post_letter(compose_mail(provider, to=to, subject=subject, body=f"{body}\n\n{link}\n"))
