import io

from django.core.management import CommandError, call_command

from billing.folders.queries.statements.against_run import ResourceNames, read_basis
from billing.folders.queries.statements.basis import Choices
from billing.folders.queries.statements.checking import check_statement
from billing.intake.reading import ReadOptions
from billing.intake.reading.billed import read_billed
from billing.settlement.queries.explaining.stored import read_services
from customers.values.units import to_dollars, to_mwh, to_price

HEADER = ("resource", "hour_start", "scheduled_mwh", "actual_mwh", "price", "amount")


def rows_of(run, **filters):
    """A correct statement of a run, by resource and position."""
    return {
        (service.result.resource.code, at): {
            "resource": service.result.resource.code,
            "hour_start": run.hours.stamps[at],
            "scheduled_mwh": to_mwh(service.at("scheduled_kwh", at)),
            "actual_mwh": to_mwh(service.at("actual_kwh", at)),
            "price": to_price(service.price[at]),
            "amount": to_dollars(service.amount_cents[at]),
        }
        for service in read_services(run, **filters)
        for at in service.positions
    }


def as_csv(rows, columns=HEADER):
    lines = [columns, *([row.get(name, "") for name in columns] for row in rows.values())]
    return "".join(",".join(map(str, line)) + "\n" for line in lines).encode()


def check(run, content, **choices):
    options = ReadOptions(run.hours.timezone, month=run.month)
    billed = read_billed(io.BytesIO(content), "statement.csv", options, ResourceNames(run))
    return check_statement(read_basis(run, set(billed.resources)), billed, "statement.csv", Choices(**choices))


def differences(checked):
    """By resource and position, the causes that are not zero."""
    return {
        (hour.resource, hour.position): {cause: cents for cause, cents in hour.causes if cents}
        for hour in checked.worked
    }


def run_check(*arguments):
    """The exit code, and what was printed or refused."""
    printed = io.StringIO()
    try:
        call_command("check_statement", *map(str, arguments), verbosity=0, stdout=printed)
    except SystemExit as stop:
        return stop.code, printed.getvalue()
    except CommandError as error:
        return error.returncode, str(error)
    return 0, printed.getvalue()
