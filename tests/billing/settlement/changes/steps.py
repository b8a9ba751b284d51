from billing.intake.actions.editing import Edit, Method, edit_hours
from billing.settlement.models import Event
from customers.actions.records import save_record
from customers.models import Resource, Series
from tests.factories import JUNE


def change(actor, record, **fields):
    for name, value in fields.items():
        setattr(record, name, value)
    return save_record(actor, record)


def resource(code):
    return Resource.objects.get(code=code)


def type_meter(actor, name, position, mwh, method=Method.TYPED_ACTUAL):
    edit = Edit(range(position, position + 1), method, [mwh * 1000])
    return edit_hours(actor, Series.objects.get(kind="meter", name=name), JUNE, edit, reason="Read again")


def add_event(actor, kind, code, start, stop, **fields):
    hours = actor.provider.hours(JUNE)
    span = {"starts_at": hours.start_of(start), "ends_at": hours.start_of(stop)}
    return save_record(actor, Event(kind=kind, resource=resource(code) if code else None, **span, **fields))
