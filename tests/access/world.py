"""Two providers with one of every record that a route names. Each record's text says whose it is."""

import io
import re
from dataclasses import dataclass, field
from datetime import date, timedelta

from allauth.mfa.recovery_codes.internal.auth import RecoveryCodes
from allauth.mfa.totp.internal.auth import TOTP, generate_totp_secret
from django.core import mail
from django.test import Client

from billing.api.actions.tokens import create_token
from billing.audit.actions.books import close_books
from billing.audit.actions.verifying import request_verification
from billing.disputes.actions.opening import open_dispute
from billing.disputes.actions.publishing import publish_preliminary
from billing.disputes.actions.querying import open_query
from billing.disputes.actions.thread import post_message
from billing.disputes.models import Attachment
from billing.disputes.queries.hours import HourKey
from billing.folders.actions.bundles.requests import request_bundle
from billing.folders.actions.statement_checks import request_check
from billing.intake.actions.host.unattended import import_statement
from billing.intake.actions.storing import store_reading
from billing.intake.actions.uploads.receiving import receive_file
from billing.intake.models import Point, Profile
from billing.intake.reading import ReadOptions, read_series
from billing.invoices.actions.documents.numbering import issue_document
from billing.invoices.actions.feeding import make_batch
from billing.invoices.actions.holds import hold_invoice
from billing.invoices.actions.refunds.ordering import record_order
from billing.invoices.queries.documents.items import Item
from billing.receivables.actions.payments import record_payment
from billing.receivables.actions.write_offs import request_write_off
from billing.receivables.models import Application
from billing.settlement.actions.adjustments import enter_adjustment
from billing.settlement.actions.events import save_event
from billing.settlement.actions.openings import set_opening_balance
from billing.settlement.actions.returns import request_return_energy
from billing.settlement.actions.runs import start_month_to_date, start_what_if
from billing.settlement.models import Adjustment, EnergyAccount, Event, HostRule, Line
from billing.settlement.queries.freezing import WhatIf
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.actions.invitations import invite
from customers.actions.records import save_record
from customers.actions.resources import save_resource
from customers.models import Customer, OffsetReading, Resource, ResourceChange, Source, User
from tariffs.actions.agreements import hand_over
from tariffs.models import Agreement, PriceIndex
from tests.access.people import STAFF
from tests.billing.audit.steps import exported
from tests.billing.disputes.steps import hour_of, upload
from tests.billing.intake.steps import long_csv, meter_of
from tests.billing.intake.tags.steps import block, put_tags
from tests.billing.invoices.steps import close_month, noon, put_rates
from tests.billing.settlement.market.steps import statement_csv
from tests.billing.settlement.steps import completed, settle
from tests.factories import (
    JUNE,
    PASSWORD,
    make_agreement,
    make_customer,
    make_member,
    make_provider,
    put_meter,
    put_prices,
    put_schedule,
    run_jobs,
)

JULY = JUNE.plus(1)
STAFF_ONLY = "backstage"
# A provider's short name, and the codes of the customer and the neighbour.
OURS = ("larkspur", "quince", "sorrel")
THEIRS = ("marigold", "tupelo", "yarrow")
UNSEEN = {
    **dict.fromkeys(STAFF, THEIRS),
    "customer": (*THEIRS, "sorrel", STAFF_ONLY),
    "neighbour": (*THEIRS, "quince", STAFF_ONLY),
    "stranger": OURS,
    **dict.fromkeys(("operator", "nobody"), (*OURS, *THEIRS, STAFF_ONLY)),
}
UNSEEN_IN_THEIR_PORTAL = ("yarrow", STAFF_ONLY)


class Tenant:
    """One provider: June issued, July in draft. `ids` are the customer's records, where a record has a customer."""

    def __init__(self, slug, code, neighbour_code):
        self.provider = make_provider(slug, go_live_month=JUNE, publishes_month_to_date=True, time_limit_months=240)
        self.ids, self.secret_words = {}, f"{code} {STAFF_ONLY}"
        with provider_scope(self.provider):
            self.customer, self.neighbour = make_customer(code.upper()), make_customer(neighbour_code.upper())
            self.add_people()
            self.add_master_data()
            self.add_hours()
            self.add_host_charges()
            self.add_runs()
            self.add_dispute()
            self.add_money()
            self.add_feed()
            self.add_audit()

    def keep(self, **records):
        self.ids |= {name: record.pk for name, record in records.items()}

    def add_people(self):
        members = {role: make_member(self.provider, role) for role in sorted(STAFF)}
        members["customer"] = make_member(self.provider, customers=[self.customer])
        members["neighbour"] = make_member(self.provider, customers=[self.neighbour])
        members["stranger"] = make_member(
            self.provider,
            "administrator",
            "approver",
            customers=[self.customer],
            email=f"all@{self.provider.slug}.example",
        )
        self.users = {name: member.user for name, member in members.items()}
        actors = {name: Actor.of(member, "admin") for name, member in members.items()}
        self.administrator, self.analyst, self.approver = actors["administrator"], actors["analyst"], actors["approver"]
        self.portal_user = Actor.of(members["customer"], "portal")
        self.ids["analyst_user"] = self.analyst.user.pk
        self.tokens = {}
        for name, member in members.items():
            maker = actors[name] if member.staff_roles else self.administrator
            token, self.tokens[name] = create_token(maker, member, name=self.secret_words)
            if name == "customer":
                self.keep(token=token, member=member)
        self.keep(invitation=invite(self.administrator, email=f"new@{self.provider.slug}.example", roles=["auditor"]))
        run_jobs()
        self.ids["invitation_secret"] = re.search(r"/invitations/([-\w]+)/", mail.outbox[-1].body)[1]

    def add_master_data(self):
        provider, code, other = self.provider, self.customer.code, self.neighbour.code
        index = save_record(self.analyst, PriceIndex(code="mid-c", name=f"{provider.slug} hub"))
        agreement = make_agreement(provider, code, f"{code}-LOAD")
        self.load, tariff = agreement.resource, agreement.tariff
        self.generator = make_agreement(provider, code, f"{code}-GEN", "bpa-gi-acs").resource
        make_agreement(provider, other, f"{other}-LOAD")
        sold = make_agreement(provider, code, "SOLD-MILL")
        hand_over(self.analyst, sold, Agreement(customer=self.neighbour, tariff=tariff, start_date=date(2025, 6, 16)))
        account = {"customer": self.customer, "resource": self.generator, "peak_class": "on_peak"}
        set_opening_balance(self.analyst, **account, month=JUNE, kwh=500, reason=self.secret_words)
        self.keep(
            customer=self.customer,
            neighbour=self.neighbour,
            resource=self.load,
            sold=sold.resource,
            spare=save_resource(self.analyst, Resource(code=f"{code}-SPARE", kind="load")),
            agreement=agreement,
            tariff=tariff,
            version=tariff.versions.get(),
            index=index,
            feed=self.load.feeds.first(),
            account=EnergyAccount.objects.get(**account),
            reading=save_record(self.administrator, OffsetReading(start_month=JULY)),
            resource_change=save_record(self.analyst, ResourceChange(resource=self.load, start_date=date(2030, 1, 1))),
        )

    def add_hours(self):
        """The neighbour pays a penalty in hour 34 and the customer in hour 40, so each has a pool credit."""
        provider, load = self.provider, self.load.code
        strays = {load: {40: 130}, f"{self.neighbour.code}-LOAD": {34: 130}, self.generator.code: {}, "SOLD-MILL": {}}
        for month in (JUNE, JULY):
            put_prices(provider, 40, month=month)
            for resource, at in strays.items():
                put_schedule(provider, resource, 100, month=month)
                put_meter(provider, resource, 100, at, month=month)
        put_meter(provider, self.generator.code, at=dict.fromkeys(range(200, 203), 70), month=JULY)  # a streak
        content, name = long_csv(provider, {load: {40: 140}}), f"{self.secret_words}.csv"
        reading, meter = read_series(io.BytesIO(content), name, ReadOptions(provider.timezone)), meter_of(load)
        mapping = {reading.series[0].name: meter.pk}
        store_reading(self.analyst, reading, mapping, file=content, file_name=name, reason=self.secret_words)
        tag = block("TAG-1", self.secret_words, "HUB", "05-02 10:00", "05-02 11:00", 5)
        put_tags(self.analyst, [tag], date(2025, 5, 2), date(2025, 5, 2))
        hours = provider.hours(JUNE)
        period = {"starts_at": hours.start_of(100), "ends_at": hours.start_of(101)}
        directive = Event(kind="directive", resource=self.load, authority="Dispatch", reason=load, **period)
        self.keep(
            series=meter,
            point=Point.objects.get(name=self.secret_words),
            source=Source.objects.get(name=name),
            event=save_event(self.analyst, directive),
            upload=receive_file(self.analyst, io.BytesIO(long_csv(provider, {load: {41: 101}})), name),
            profile=save_record(self.analyst, Profile(name=self.secret_words)),
        )

    def add_host_charges(self):
        content, options = statement_csv(self.provider, ("6477", 30, 50, "9.99")), ReadOptions(self.provider.timezone)
        stored = import_statement(
            self.analyst, io.BytesIO(content), f"{self.secret_words}.csv", options, reason=self.secret_words
        )[1]
        rule = HostRule(code="6477", name=f"{self.provider.slug} offset", rule="load", start_month=JUNE)
        self.keep(statement=stored.statement, host_rule=save_record(self.analyst, rule))

    def add_runs(self):
        invoices = close_month(self.analyst, self.approver, now=noon("2025-07-05"))
        self.invoice, neighbours_line = (
            invoices[self.customer.code],
            invoices[self.neighbour.code].lines.filter(resource__code__startswith=self.neighbour.code).first(),
        )
        self.neighbours_ids = {"invoice_line": neighbours_line.pk, "resource": neighbours_line.resource_id}
        run = self.invoice.run
        self.add_preliminary()
        # Its note is in July's later drafts, and nowhere that is issued.
        adjustment = Adjustment(
            kind="audit", month=JULY, customer=self.customer, amount_cents=900, note=self.secret_words
        )
        enter_adjustment(self.analyst, adjustment)
        completed(start_month_to_date(self.analyst, JULY, today=date(2025, 7, 11)))
        draft_run = settle(self.analyst, JULY)
        whole = WhatIf(readings={"pge-4": {"banding": "whole"}})
        hours = self.provider.hours(JULY.plus(1))
        period = {"starts_at": hours.start_of(10), "ends_at": hours.start_of(12)}
        self.keep(
            run=run,
            invoice=self.invoice,
            invoice_line=self.invoice.lines.first(),
            line=run.lines.filter(resource=self.load).first(),
            pool_line=run.lines.filter(customer=self.customer, kind=Line.Kind.POOL).first(),
            host_line=run.lines.get(customer=self.customer, kind=Line.Kind.HOST),
            host_result=run.host_results.get(),
            adjustment=adjustment,
            draft_run=draft_run,
            draft=draft_run.drafts.get(customer=self.customer),
            draft_line=draft_run.lines.filter(resource=self.load).first(),
            what_if=completed(start_what_if(self.analyst, JULY, whole, label=self.secret_words)),
            hold=hold_invoice(self.analyst, draft_run, self.customer, reason=self.secret_words),
            order=record_order(self.analyst, reference=self.secret_words, first_month=JUNE, last_month=JUNE),
            return_request=request_return_energy(
                self.portal_user, customer=self.customer, resource=self.generator, hourly_kwh=100, **period
            ),
        )

    def add_preliminary(self):
        run, code = settle(self.analyst, JULY), self.customer.code
        preliminary = publish_preliminary(self.analyst, run, last_query_date=self.provider.local_date() + timedelta(5))
        evidence, memo = upload(f"{code}.txt", code.encode()), upload(f"{STAFF_ONLY}.txt", self.secret_words.encode())
        draft, hours = run.drafts.get(customer=self.customer), [HourKey(run.pk, self.load.pk, 40)]
        query = open_query(self.portal_user, draft, reason=code, hours=hours, files=[evidence])
        note = post_message(self.analyst, query, self.secret_words, files=[memo], internal=True)
        self.keep(
            published_run=run,
            preliminary=preliminary,
            query=query,
            query_attachment=query.messages.first().attachments.get(),
            query_note_attachment=note.attachments.get(),
        )

    def add_dispute(self):
        code, hours = self.customer.code, [hour_of(self.invoice, 40, self.load.code)]
        evidence, memo = upload(f"{code}.txt", code.encode()), upload(f"{STAFF_ONLY}.txt", self.secret_words.encode())
        dispute = open_dispute(
            self.portal_user, self.invoice, reason=code, amount_cents=500, hours=hours, now=noon("2025-07-10")
        )
        message = post_message(self.portal_user, dispute, code, files=[evidence])
        note = post_message(self.analyst, dispute, self.secret_words, files=[memo], internal=True)
        self.keep(
            dispute=dispute,
            message=message,
            note=note,
            attachment=Attachment.objects.get(message=message),
            note_attachment=Attachment.objects.get(message=note),
        )

    def add_money(self):
        put_rates()
        words = {"reference": self.customer.code, "note": self.secret_words}
        payment = record_payment(self.analyst, self.customer, 1_000, paid_date=date(2025, 8, 10), **words)
        write_off = request_write_off(self.analyst, self.customer, 300, reason=self.secret_words)
        self.keep(payment=payment, application=Application.objects.first(), write_off=write_off)

    def add_feed(self):
        """A third customer is fed. One of its statements is in a batch, and one waits."""
        fed = save_record(self.analyst, Customer(code=f"{self.provider.slug}-{STAFF_ONLY}", name="Fed", billing="fed"))
        items = [Item("cash_out", self.secret_words, 700)]
        statement = issue_document(self.analyst, fed, "cash_out", items)
        self.keep(batch=make_batch(self.analyst), batched_line=statement.lines.get())
        issue_document(self.analyst, fed, "cash_out", items)

    def add_audit(self):
        close_books(self.approver, JUNE)
        old_statement = io.BytesIO(f"resource,hour_start,amount\n{self.load.code},2025-06-02T10:00Z,5".encode())
        self.keep(
            export=exported(self.analyst, "invoices"),
            bundle=request_bundle(self.analyst, self.invoice.run),
            statement_check=request_check(self.analyst, self.invoice.run, old_statement, f"{self.secret_words}.csv"),
            verification=request_verification(self.analyst),
        )
        run_jobs()


@dataclass
class World:
    ours: Tenant
    theirs: Tenant
    cookies: dict = field(default_factory=dict)
    tokens: dict = field(default_factory=dict)


def build_world():
    mail.outbox = []
    world = World(Tenant(*OURS), Tenant(*THEIRS))
    world.tokens = world.ours.tokens | {"stranger": world.theirs.tokens["stranger"]}
    operator = User.objects.create_user("operator@host.example", PASSWORD, is_operator=True)
    for name, user in (world.ours.users | {"stranger": world.theirs.users["stranger"], "operator": operator}).items():
        TOTP.activate(user, generate_totp_secret())
        RecoveryCodes.activate(user)
        client = Client()
        client.force_login(user)
        world.cookies[name] = {key: cookie.value for key, cookie in client.cookies.items()}
    return world
