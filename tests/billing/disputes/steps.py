from django.core.files.uploadedfile import SimpleUploadedFile

from billing.disputes.actions.opening import open_dispute
from billing.disputes.queries.hours import HourKey
from billing.receivables.queries.set_aside import read_set_aside
from customers.access.actors import Actor
from customers.models import Resource
from tests.factories import make_customer, make_member

PDF = b"%PDF-1.7 a meter test"


def portal_user(provider, *codes, roles=()):
    return Actor.of(make_member(provider, *roles, customers=[make_customer(code) for code in codes]), "portal")


def upload(name="test.pdf", content=PDF):
    return SimpleUploadedFile(name, content)


def hour_of(invoice, position=34, resource="ALDER-LOAD"):
    return HourKey(invoice.run_id, Resource.objects.get(code=resource).pk, position)


def disputed_on(day):
    """The cents in dispute and in escrow, by invoice id."""
    return {key.id: own for key, own in read_set_aside(day).items()}


def dispute_of(actor, invoice, cents=133_000, **options):
    return open_dispute(actor, invoice, **{"reason": "The meter reads high.", "amount_cents": cents, **options})
