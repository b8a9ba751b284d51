"""Customers, resources and agreements."""

from collections.abc import Iterable
from datetime import date

from billing.intake.actions.tables.base import RecordTable
from billing.intake.actions.tables.columns import Choice, Code, Column, Day, OwnCode, Scaled, Text, YesNo
from customers.fields import KwhField, PercentField
from customers.models import Billing, Customer, Resource
from customers.models.resources import Technology
from tariffs.models import Agreement, PriceIndex, Tariff
from tariffs.models.agreements import OWN_INDEXES


class CustomerTable(RecordTable):
    model, slug, title = Customer, "customers", "Customers"
    about = "Who is billed, and where their invoices go."
    key_columns, subject_column = ("customer",), "customer"
    example = {"name": "Alder Electric", "address": "1 Dam Road, Portland, OR", "billing_email": "ap@example.com"}

    customer = Column("code", OwnCode(Customer), "The customer's code.", required=True)
    name = Column("name", Text(), "As printed on invoices. A new customer needs one.")
    address = Column("address", Text(), "The billing address.")
    billing_email = Column("billing_email", Text(), "Invoices are sent here.")
    billing = Column("billing", Choice(Billing), "invoiced, fed or internal. Blank follows the provider's setting.")


class ResourceTable(RecordTable):
    model, slug, title = Resource, "resources", "Resources"
    about = "Loads and generators, with the traits that hold until their first dated change."
    caution = "A changed trait also applies to earlier months if they are resettled. Use a dated change to avoid that."
    key_columns, subject_column = ("resource",), "resource"
    example = {
        "name": "Ridge Wind",
        "kind": "generator",
        "technology": "wind",
        "capacity_mw": 50,
        "intermittent": "yes",
    }

    resource = Column("code", OwnCode(Resource), "The resource's code.", required=True)
    name = Column("name", Text(), "A longer name.")
    kind = Column("kind", Choice(Resource.Kind), "load or generator.", required=True)
    technology = Column("technology", Choice(Technology), f"{', '.join(Technology.values)}.")
    capacity_mw = Column("capacity_kw", Scaled(KwhField), "Values above it are flagged.")
    intermittent = Column("intermittent", YesNo(), "yes if it is not dispatchable and cannot store its fuel.")
    serves_load_outside = Column("serves_load_outside", YesNo(), "yes if it serves load outside the area.")
    dynamically_scheduled = Column("dynamically_scheduled", YesNo(), "yes if it is dynamically scheduled or metered.")
    third_party_service = Column("third_party_service", YesNo(), "yes if a third party supplies this service.")
    testing_start = Column("testing_start_date", Day(), "The first day of testing.")
    commercial_operation = Column("commercial_operation_date", Day(), "The first day of commercial operation.")


class AgreementTable(RecordTable):
    model, slug, title = Agreement, "agreements", "Agreements"
    about = "Which customer has each resource on which tariff, and when. For a sale, end one row and add the next."
    key_columns: tuple[str, ...] = ("resource", "service_start")
    subject_column = "resource"
    example = {"customer": "ALDER", "tariff": "pge-4", "service_start": date(2025, 6, 1)}

    customer = Column("customer", Code(Customer), "The customer's code.", required=True)
    resource = Column("resource", Code(Resource), "The resource's code.", required=True)
    tariff = Column("tariff", Code(Tariff), "The code of an adopted tariff.", required=True)
    service_start = Column("start_date", Day(), "The first day of service.", required=True)
    service_end = Column("end_date", Day(), "The last day of service, or blank.")
    bandwidth_percent = Column("bandwidth_ppm", Scaled(PercentField, sign="%"), "Where the agreement sets the band.")
    bandwidth_mw = Column("bandwidth_kw", Scaled(KwhField), "Likewise; the greater of the two applies.")
    settle_in_energy = Column("settle_in_energy", YesNo(), "yes if it is settled in energy.")
    in_band_in_cash = Column("in_band_in_cash", YesNo(), "yes if in-band deviations are settled in cash.")
    directed_in_cash = Column("directed_in_cash", YesNo(), "yes if directed deviations are settled in cash.")
    pass_through_only = Column("pass_through_only", YesNo(), "yes if the control area operator performs the service.")
    price = Column("price_index", Code(PriceIndex), "The code of its own price index, if it has one.")
    instructed_price = Column("instructed_price_index", Code(PriceIndex), "Likewise, for instructed energy.")
    market_schedule = Column("market_schedule", YesNo(), "yes if the market gives it a schedule by interval.")

    def records(self) -> Iterable[Agreement]:
        return Agreement.objects.select_related("customer", "resource", "tariff", *OWN_INDEXES)
