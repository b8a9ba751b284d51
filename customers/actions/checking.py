"""Judging records, for every way in. Each app's `actions/rules.py` has the rules of its own models."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from django.core.exceptions import ValidationError
from django.db import models

from customers.access.actors import Actor
from customers.access.tenancy import guard_write
from customers.errors import Refused, Remark, remarks_of
from customers.models import ProviderModel
from customers.platform.activity import snapshot
from customers.queries.codes import Codes

R = TypeVar("R", bound=ProviderModel)
# SQLite takes only so many values in one query.
MAX_LISTED = 5_000


class Way(IntEnum):
    """How a record comes in, from where a slip is easiest to put right to where the record is a settled fact."""

    FORM = 1
    API = 2
    TABLE = 3
    PROGRAM = 4  # built by another action
    FOLDER = 5


class Fault(NamedTuple):
    """A refusal. One that bills nothing wrong is only a warning in the way `allowed_from` and those after it."""

    field: str
    message: str
    allowed_from: Way | None = None


@dataclass
class Verdict:
    stored: Any = None  # the record as it is stored, unless it is new
    changes: bool = True
    refusals: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)


class Rules(Generic[R]):
    """The rules of one model, made anew for each batch. A rule makes no write, and no query for each record."""

    of_model: ClassVar[dict[type, type["Rules[Any]"]]] = {}
    # The fields that name a record. The last is its code, and should not differ from another's only in case.
    named_by: tuple[str, ...] = ()
    fixed: tuple[str, ...] = ()  # once it is stored

    def __init_subclass__(cls, model: type[R]) -> None:
        super().__init_subclass__()
        Rules.of_model[model] = cls

    def __init__(self, actor: Actor, model: type[R], records: Sequence[R], way: Way) -> None:
        self.actor, self.model, self.records, self.way = actor, model, records, way
        fields: Any = model._meta.concrete_fields
        self._links = [link for link in fields if issubclass(link.related_model or object, ProviderModel)]
        self.stored = {row.pk: row for row in self._load(pk__in={record.pk for record in records} - {None})}
        self.in_hand: list[R] = []  # the records whose fields are sound, and the stored rows that they replace
        self._passed: list[R] = []
        self._groups: dict[tuple[str, ...], tuple[dict[Any, list[R]], dict[Any, list[R]]]] = {}  # stored, and passed
        self._codes: dict[tuple[Any, ...], Codes[Any]] | None = None

    # What a model's rules may define.

    def faults(self, record: R) -> Iterable[Fault]:
        """What is wrong with a record whose fields are each sound. One that it was stored with stops no change."""
        try:
            record.clean()
        except ValidationError as error:
            yield from (Fault(*remark) for remark in remarks_of(error))

    def change_faults(self, record: R, stored: R | None) -> Iterable[Fault]:
        """What is wrong with adding this record, or with putting it in the stored one's place."""
        return ()

    def removal_faults(self, stored: R) -> Iterable[Fault]:
        return ()

    def consequences(self, record: R | None, stored: R | None) -> Iterable[str]:
        """Warnings of what a change that is allowed will or will not do. `record` is None for a removal."""
        return ()

    def before_entry(self, record: R, stored: R) -> None:
        """Put back what an edit may not touch."""

    def derive(self, record: R, stored: R | None) -> None:
        """Fill in the columns that nobody enters, on a new or changed record whose fields are sound."""

    def after_entry(self, added: Sequence[R], changed: Sequence[R]) -> None:
        """Write the rows that go with these records."""

    # What they may use.

    def alike(self, record: R, *columns: str) -> list[R]:
        """The other records with the same values in these columns: stored, or passed earlier in the batch."""
        if columns not in self._groups:
            values = {name: {getattr(each, name) for each in self.in_hand} for name in columns}
            listed = {f"{name}__in": own for name, own in values.items() if None not in own and len(own) < MAX_LISTED}
            self._groups[columns] = defaultdict(list), defaultdict(list)
            for group, rows in zip(self._groups[columns], (self._load(**listed), self._passed), strict=True):
                for row in rows:
                    group[_values(row, columns)].append(row)
        stored, passed = (group[_values(record, columns)] for group in self._groups[columns])
        if record is self.stored.get(record.pk):  # as things stood before the batch
            return [row for row in stored if row.pk != record.pk]
        return [*(row for row in stored if row.pk not in self.stored), *passed]

    # Judging.

    def judge(self) -> list[Verdict]:
        verdicts = [self._open_verdict(record) for record in self.records]
        linked = {link: self._load_linked(link) for link in self._links}
        for record, verdict in zip(self.records, verdicts, strict=True):
            verdict.refusals = verdict.refusals or list(_check_fields(record, linked))
        sound = [pair for pair in zip(self.records, verdicts, strict=True) if not pair[1].refusals]
        self.in_hand = [*(record for record, _ in sound), *self.stored.values()]
        for record, verdict in sound:
            verdict.changes = verdict.stored is None or snapshot(verdict.stored) != snapshot(record)
            if verdict.changes:
                self.derive(record, verdict.stored)
        # Unchanged records first and new ones last, so that a clash is laid to the one that brings it.
        for record, verdict in sorted(sound, key=lambda pair: (pair[1].changes, pair[1].stored is None)):
            self._judge(record, verdict)
            if not verdict.refusals:
                self._pass(record)
        return verdicts

    def judge_removal(self) -> Verdict:
        verdict = self._open_verdict(self.records[0])
        if verdict.stored:
            self.in_hand = [verdict.stored]
            self._weigh(self.removal_faults(verdict.stored), None, verdict)
        return verdict

    def _open_verdict(self, record: R) -> Verdict:
        guard_write(record)
        if record.pk and record.pk not in self.stored:
            return Verdict(refusals=[Remark("", f"This {self.model._meta.verbose_name} has been deleted.")])
        return Verdict(self.stored.get(record.pk))

    def _judge(self, record: R, verdict: Verdict) -> None:
        stored, faults = verdict.stored, list(self.faults(record))
        if faults and stored:
            known = set(self.faults(stored) if verdict.changes else faults)
            faults = [fault._replace(allowed_from=Way.FORM) if fault in known else fault for fault in faults]
        if verdict.changes:
            faults = [*self._identity_faults(record, stored), *self.change_faults(record, stored), *faults]
        self._weigh(faults, record, verdict)

    def _weigh(self, faults: Iterable[Fault], record: R | None, verdict: Verdict) -> None:
        for name, message, allowed_from in faults:
            remarks = verdict.warnings if allowed_from and self.way >= allowed_from else verdict.refusals
            remarks.append(Remark(name, message))
        if verdict.changes and not verdict.refusals and self.way != Way.PROGRAM:
            verdict.warnings += [Remark("", message) for message in self.consequences(record, verdict.stored)]

    def _pass(self, record: R) -> None:
        self._passed.append(record)
        for columns, (_, passed) in self._groups.items():
            passed[_values(record, columns)].append(record)
        if self._codes is not None:
            self._codes_beside(record).add(record)

    def _identity_faults(self, record: R, stored: R | None) -> Iterator[Fault]:
        meta: Any = self.model._meta
        for name in self.fixed if stored else ():
            if record.serializable_value(name) != stored.serializable_value(name):  # type: ignore[union-attr]
                yield Fault(name, "This cannot be changed.", Way.TABLE)
        for rule in meta.constraints:
            if isinstance(rule, models.UniqueConstraint):
                columns = [meta.get_field(name).attname for name in rule.fields if name != "provider"]
                # As in the database, a null equals nothing.
                if None not in _values(record, columns) and self.alike(record, *columns):
                    yield Fault(rule.fields[-1], rule.get_violation_error_message())
                    return
        if self.named_by and not (stored and _values(stored, self.named_by) == _values(record, self.named_by)):
            name = self.named_by[-1]
            alike = self._codes_beside(record).in_any_case(getattr(record, name))
            if twins := [f"'{code}'" for code, row in alike.items() if stored is None or row.pk != stored.pk]:
                message = f"This differs only in case from the {meta.verbose_name} {' and '.join(twins)}."
                yield Fault(name, message, Way.API)

    def _codes_beside(self, record: Any) -> Codes[Any]:
        *within, name = self.named_by
        if self._codes is None:
            self._codes = defaultdict(lambda: Codes([], "", name))
            for row in self.model.objects.order_by().values_list("pk", *self.named_by, named=True):
                self._codes[_values(row, within)].add(row)
        return self._codes[_values(record, within)]

    def _load(self, **filters: Any) -> list[R]:
        rows = self.model.objects.filter(**filters)
        if self._links:
            rows = rows.select_related(*(link.name for link in self._links))
        for row in rows:
            row.provider = self.actor.provider
        return list(rows)

    def _load_linked(self, link: Any) -> dict[str, Any]:
        wanted = {getattr(record, link.attname) for record in self.records} - {None}
        return {str(row.pk): row for row in link.related_model.objects.filter(pk__in=wanted)}


def rules_for(actor: Actor, records: Sequence[R], way: Way) -> Rules[R]:
    model = type(records[0])
    return Rules.of_model.get(model, Rules)(actor, model, records, way)


def check_records(actor: Actor, records: Sequence[R], way: Way) -> list[Verdict]:
    """A verdict on each of one model's new or changed records, with no lock, no write and a fixed number of queries."""
    return rules_for(actor, records, way).judge() if records else []


def require_sound(actor: Actor, record: ProviderModel, way: Way) -> list[Remark]:
    """Refuse one record, or give its warnings."""
    [verdict] = check_records(actor, [record], way)
    if verdict.refusals:
        raise Refused.because(verdict.refusals)
    return verdict.warnings


def _values(record: Any, columns: Iterable[str]) -> tuple[Any, ...]:
    values = (getattr(record, name) for name in columns)
    # A local time in the repeated autumn hour equals no time of another zone.
    return tuple(value.timestamp() if isinstance(value, datetime) else value for value in values)


def _check_fields(record: ProviderModel, linked: dict[Any, dict[str, Any]]) -> Iterator[Remark]:
    own = record._meta.concrete_fields
    try:
        # Django would make a query for each foreign key, and look in every provider.
        models.Model.clean_fields(record, exclude={each.name for each in own if each.is_relation})
    except ValidationError as error:
        yield from remarks_of(error)
    for link, rows in linked.items():
        if (key := getattr(record, link.attname)) is None:
            if not link.blank:
                yield Remark(link.name, "This field cannot be blank.")
        elif str(key) not in rows:
            yield Remark(link.name, f"There is no such {link.related_model._meta.verbose_name}.")
        elif not link.is_cached(record):
            setattr(record, link.name, rows[str(key)])
    for each in own:
        if isinstance(each, models.TextField) and each.max_length and len(getattr(record, each.name)) > each.max_length:
            yield Remark(each.name, f"The limit is {each.max_length:,} characters.")
