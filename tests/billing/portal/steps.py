from billing.settlement.actions.runs import start_month_to_date
from customers.models import Customer, Resource
from tests.billing.settlement.steps import completed

PORTAL = "/p/cascade/portal/"


def page_of(code="ALDER", rest=""):
    return f"{PORTAL}customers/{Customer.objects.get(code=code).pk}/{rest}"


def pages_of_run(run, code="ALDER"):
    """One of each kind of explanation."""
    resource = f"runs/{run.pk}/resources/{Resource.objects.get(code=f'{code}-LOAD').pk}/"
    line = run.lines.filter(customer__code=code).first()
    rests = [f"runs/{run.pk}/", resource, f"{resource}hours/34/", f"runs/{run.pk}/pool/34/", f"lines/{line.pk}/"]
    return [page_of(code, rest) for rest in rests]


def statuses(client, paths):
    return {client.get(path).status_code for path in paths}


def month_to_date(analyst, month, *, day=11):
    return completed(start_month_to_date(analyst, month, today=month.first_date.replace(day=day)))


def publish(provider):
    provider.publishes_month_to_date = True
    provider.save()
