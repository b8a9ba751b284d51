"""Each row of the access table as an address in the demo, with someone who may open it. Runs in the demo's process."""

import re
import time
from secrets import token_urlsafe
from types import SimpleNamespace
from unittest.mock import patch
from urllib.parse import quote

from allauth.account.internal.flows.login import record_authentication
from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.conf import settings
from django.db.models import Q
from django.test import Client

from billing.api.models import Token
from billing.audit.models import Export, Verification
from billing.demo.people import email_of
from billing.disputes.models import Attachment, Dispute, Query, QueryAttachment
from billing.folders.models import Bundle, StatementCheck
from billing.intake.models import HostStatement, Profile, Upload
from billing.intake.queries.tags.listing import list_month_tags
from billing.invoices.models import BillingBatch, Hold, Invoice, RefundOrder
from billing.invoices.queries.accounts.balances import accounts_to_close
from billing.receivables.models import Payment, WriteOffRequest
from billing.settlement.models import Adjustment, EnergyAccount, Event, HostRule, IssuedRun, Line, Run
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.invitations import invite
from customers.actions.records import save_record
from customers.models import Invitation, Member, OffsetReading, Provider, Source, User
from tariffs.models import PriceIndex
from tests.access.table import OUTSIDE, PORTAL, STAFF_PAGES, Row
from tests.access.walk import address

# Where a page's list is not empty. Any other is opened at the first provider that has its records.
BEST_AT = {
    "mesa": r"invoices:(refunds|\w*account)|audit:(exports|verify)|intake:(upload|profiles)|console:run_accounts",
    "highland": r"settlement:(streaks|return_requests|events|event_add|event$)|portal:(accounts|returns)",
    "basin": r".*host|invoices:pending|receivables:openings",
}
# Who opens a page: the first of these that the table allows.
PEOPLE = ("nobody", "administrator", "approver", "customer", "operator")
WITH_TWO_FACTOR = r"mfa_(?!activate|authenticate)"
# Pages that the table reaches only in another state. An id in the query chooses the provider that has such a record.
MORE = [
    Row("console:month", "2025-06", {"administrator"}),
    Row("console:run", "{run}", {"administrator"}),
    Row("console:run", "{what_if}", {"administrator"}),
    Row("tariffs:adopt", "", {"administrator"}),
    Row("account_logout", "", {"administrator"}),
    Row("receivables:working", "invoice {first_invoice}", {"administrator"}),
    Row("portal:line", "{customer} {first_host_line}", {"customer"}),
    Row("portal:hour", "{customer} {run} {generator} 40 ?by={host_line}", {"customer"}),
    Row("portal:month", "{customer} {run} ?with={account}", {"customer"}),
    Row("portal:invoice", "{invoice} ?with={account}", {"customer"}),
    Row("portal:resource", "{customer} {run} {resource} ?day=2025-06-02", {"customer"}),
    Row("console:month", "2025-07 ?with={return_request}", {"administrator"}),
    Row("intake:month", "2025-07 ?with={return_request}", {"administrator"}),
    Row("console:run", "{draft_run} ?with={order}", {"administrator"}),
]


def list_stops():
    providers = {provider.slug: provider for provider in Provider.objects.order_by("pk")}
    found = {}
    for slug, provider in providers.items():
        with provider_scope(provider):
            found[slug] = {name: value for name, value in _find_ids(provider).items() if value is not None}
    stops = {}
    for row in (*STAFF_PAGES, *MORE, *PORTAL, *OUTSIDE):
        if row.read:
            arguments = _in_demo_terms(row)
            best = [slug for slug, names in BEST_AT.items() if re.match(names, row.name)]
            needed = set(re.findall(r"{(\w+)}", arguments))
            slug = next((slug for slug in (*best, *providers) if needed <= found[slug].keys()), None)
            assert slug, f"The demo has nothing for {row.name} {arguments}"
            path = address(row._replace(arguments=arguments), providers[slug], found[slug])
            person = (
                "auditor" if re.match(WITH_TWO_FACTOR, row.name) else next(one for one in PEOPLE if one in row.read)
            )
            stops[path, person] = {
                "name": row.name,
                "path": path,
                "person": person,
                "on_phone": not path.count("/admin/"),
            }
    return {"stops": list(stops.values()), "cookies": _sign_in()}


def _in_demo_terms(row):
    words = {"2025-05": "{early}", "2025-06": "{issued}", "2025-07": "{open}", "TAG-1": "{tag}", "larkspur": "cascade"}
    arguments = row.arguments.replace("{sold}", "{resource}").replace("6477", "{host_code}")
    return re.sub("|".join(words), lambda found: words[found[0]], arguments)


def _find_ids(provider):
    member = Member.objects.filter(user__email=email_of("customer")).first()
    invoices = Invoice.objects.filter(kind="monthly").order_by("month", "pk")
    invoice = (invoices.filter(customer__in=member.customers.all()) if member else invoices).last()
    customer, run = invoice.customer, invoice.run
    agreement = customer.agreements.order_by("-resource__kind", "pk").first()
    lines, own = run.lines.filter(customer=customer), Q(customer=customer)
    host_lines = lines.filter(kind=Line.Kind.HOST)
    first_month = IssuedRun.objects.first().month
    records = {
        "customer": customer,
        "invoice": invoice,
        "first_invoice": invoices.filter(own).first(),
        "first_host_line": host_lines.first(),
        "generator": customer.agreements.order_by("resource__kind").first().resource,
        "run": run,
        "agreement": agreement,
        "resource": agreement.resource,
        "tariff": agreement.tariff,
        "version": agreement.tariff.versions.last(),
        "series": agreement.resource.feeds.filter(series__kind="meter")[0].series,
        "line": lines.filter(resource=agreement.resource).first(),
        "pool_line": lines.filter(kind=Line.Kind.POOL).first(),
        "host_line": host_lines.last(),
        "draft_run": Run.settled().filter(issue=None).first(),
        "published_run": Run.objects.filter(pk__in=Query.objects.values("run")).first(),
        "what_if": Run.objects.filter(kind=Run.Kind.WHAT_IF, is_baseline=False).first(),
        "account": accounts_to_close(provider).first() or EnergyAccount.objects.filter(own).first(),
        "dispute": Dispute.objects.filter(own).order_by("pk").last(),
        "event": Event.objects.filter(status="approved").exclude(resource=None).first(),
        "return_request": Event.objects.exclude(status="approved").first(),
        "source": Source.objects.filter(name__startswith="meters").order_by("pk").last(),
        "write_off": WriteOffRequest.waiting().first(),
        "member": member,
        "reading": OffsetReading.objects.first() or _add_reading(provider),
    }
    firsts = {
        "adjustment": Adjustment,
        "attachment": Attachment,
        "batch": BillingBatch,
        "bundle": Bundle,
        "export": Export,
        "hold": Hold,
        "host_rule": HostRule,
        "index": PriceIndex,
        "invitation": Invitation,
        "note_attachment": Attachment,
        "order": RefundOrder,
        "payment": Payment,
        "profile": Profile,
        "query": Query,
        "query_attachment": QueryAttachment,
        "query_note_attachment": QueryAttachment,
        "statement": HostStatement,
        "statement_check": StatementCheck,
        "token": Token,
        "upload": Upload,
        "verification": Verification,
    }
    records |= {name: model.objects.order_by("pk").first() for name, model in firsts.items()}
    return {name: record and record.pk for name, record in records.items()} | {
        "early": first_month,
        "issued": run.month,
        "open": run.month.plus(1),
        "host_code": records["host_rule"] and records["host_rule"].code,
        "tag": next((quote(total.tag.code) for total in list_month_tags(provider, first_month)), None),
        "invitation_secret": _invite(provider),
    }


def _add_reading(provider):
    """For a month far ahead, so that no run goes out of date."""
    return save_record(Actor.system(provider), OffsetReading(start_month=provider.local_month().plus(24)))


def _invite(provider):
    secret = token_urlsafe(32)
    with patch("secrets.token_urlsafe", return_value=secret):
        invite(Actor.system(provider), email=f"visitor@{provider.slug}.example", roles=["auditor"])
    return secret


def _sign_in():
    cookies = {}
    for person in (*PEOPLE[1:], "analyst", "auditor"):
        user, client = User.objects.get(email=email_of(person)), Client()
        if person == "auditor" and not user.authenticator_set.exists():
            TOTP.activate(user, generate_totp_secret())
            RecoveryCodes.activate(user)
        client.force_login(user)
        # The pages of a second factor want a password given just now, and the tour takes minutes.
        request = SimpleNamespace(session=client.session)
        record_authentication(request, user, "password", reauthenticated=True, at=time.time() + 3600)
        request.session.save()
        name = settings.SESSION_COOKIE_NAME
        cookies[person] = {"name": name, "value": client.cookies[name].value}
    return cookies
