"""One provider's June, from the meter file to mailed invoices, with the cents that it must end on."""

import io
import secrets
from dataclasses import dataclass

from billing.audit.queries.verifying.checks import verify_records
from billing.intake.actions.uploads.confirming import confirm_upload
from billing.intake.actions.uploads.receiving import receive_file
from billing.intake.models import Upload
from billing.invoices.actions.approving import approve_run
from billing.invoices.actions.requesting import request_issue
from billing.invoices.models import Dispatch, Invoice, InvoicePdf
from billing.settlement.actions.runs import start_month_end
from billing.settlement.models import Run
from customers.access.actors import Actor
from customers.access.tenancy import provider_scope
from customers.models import Activity, Provider, Source
from tests.billing.intake.steps import long_csv
from tests.billing.settlement.steps import totals
from tests.factories import JUNE, make_agreement, make_member, make_provider, put_meter, put_prices, put_schedule
from tests.faults.servers import eventually

# At $40, ALDER is 30 MWh short in one hour. The others share its $130.00 penalty by their loads.
LOADS_MWH = {"ALDER": 100, "BIRCH": 150, "CEDAR": 50, "DOGWOOD": 100, "ELM": 75, "FIR": 25}
CENTS = {"ALDER": 133000, "BIRCH": -4875, "CEDAR": -1625, "DOGWOOD": -3250, "ELM": -2438, "FIR": -812}
NUMBERS = [f"INV-{number:06}" for number in range(1, 7)]
PDFS = [f"{number}.pdf" for number in NUMBERS]


@dataclass
class Story:
    provider: Provider
    analyst: Actor
    approver: Actor

    @classmethod
    def begin(cls, slug=None):
        provider = make_provider(slug or f"p{secrets.token_hex(4)}")
        with provider_scope(provider):
            put_prices(provider, 40)
            for code, mwh in LOADS_MWH.items():
                make_agreement(provider, code, f"{code}-LOAD")
                put_schedule(provider, f"{code}-LOAD", mwh)
            return cls(provider, *(Actor.of(make_member(provider, role), "admin") for role in ("analyst", "approver")))

    def meter_file(self):
        values = {f"{code}-LOAD": dict.fromkeys(range(720), mwh) for code, mwh in LOADS_MWH.items()}
        values["ALDER-LOAD"][34] = 130
        return io.BytesIO(long_csv(self.provider, values))

    def fill(self, month):
        """Give another month the same figures, with no file."""
        put_prices(self.provider, 40, month=month)
        for code, mwh in LOADS_MWH.items():
            put_schedule(self.provider, f"{code}-LOAD", mwh, month=month)
            put_meter(self.provider, f"{code}-LOAD", mwh, {34: 130} if code == "ALDER" else None, month=month)

    def upload(self):
        return receive_file(self.analyst, self.meter_file(), "meters.csv")

    def confirm(self, upload):
        confirm_upload(self.analyst, upload, seen_revision=upload.revision)
        return upload

    def start(self):
        return start_month_end(self.analyst, JUNE)

    def approve(self, run):
        approve_run(self.approver, run, results_digest=run.results_digest)
        return run

    def issue(self, run):
        request_issue(self.analyst, run)

    def import_meters(self):
        reaches(self.confirm(reaches(self.upload(), Upload.State.REVIEW)), Upload.State.IMPORTED)

    def settle(self):
        self.import_meters()
        return reaches(self.start(), Run.State.FINISHED)

    def close(self):
        self.issue(self.approve(self.settle()))
        self.check_ending()

    def check_ending(self):
        """Wait for the mail, then check that everything happened once and to the cent."""
        eventually(lambda: Dispatch.objects.exists() and not Dispatch.objects.filter(state="waiting"), "the mail")
        assert list(Dispatch.objects.values_list("state", "failure").distinct()) == [("sent", "")]
        assert [totals(run) for run in Run.objects.all()] == [CENTS]
        invoices = Invoice.objects.order_by("sequence")
        assert [(each.customer_code, each.total_cents) for each in invoices] == list(CENTS.items())
        assert ([each.number for each in invoices], InvoicePdf.objects.count()) == (NUMBERS, len(NUMBERS))
        assert Source.objects.filter(name="meters.csv").count() == 1
        for action in ("run.start", "run.finish", "run.issue"):
            assert Activity.objects.filter(action=action).count() == 1, action
        assert self.find_faults() == []

    def find_faults(self):
        faults = []
        verify_records(Actor.system(self.provider), on_fault=faults.append)
        return faults


def reaches(job, state):
    """Wait until an upload or run is no longer under way."""

    def has_ended():
        job.refresh_from_db()
        return job.state not in (*Upload.BUSY, *Run.ACTIVE)

    eventually(has_ended, f"{job} to be {state}")
    assert job.state == state, job.failure if isinstance(job, Run) else job.problem
    return job
