"""What settles what: one pure function of an account's dated facts. docs/payments.md gives these rules in words."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from billing.receivables.models import Key
from billing.receivables.queries.matching.facts import Fact, Facts, Instruction, Mark, list_never_owed, pair_corrections
from billing.receivables.queries.matching.ledger import BY_ITSELF, How, Ledger, Match

T = TypeVar("T")
# What gives way, on the debit, to each kind of instruction. Nothing gives way to its equal, so this comes to rest.
GIVES_WAY = {
    How.DIRECTED_PAYMENT: (How.WRITE_OFF, *BY_ITSELF, How.DIRECTED_CREDIT, How.CORRECTION),
    How.DIRECTED_CREDIT: BY_ITSELF,
}


def match_account(facts: Facts, as_of: date = date.max) -> Ledger:
    """Work through the account day by day. Nothing dated after `as_of` has any bearing."""
    return _Matcher(facts, as_of).run()


def _by_day(dated: Iterable[tuple[date, T]]) -> dict[date, list[T]]:
    days: dict[date, list[T]] = defaultdict(list)
    for day, value in dated:
        days[day].append(value)
    return days


class _Matcher:
    def __init__(self, facts: Facts, as_of: date) -> None:
        self.facts, self.as_of, self.ledger = facts, as_of, Ledger()
        self.items = {item.key: item for item in facts.standing(as_of)}
        self.places = {key: place for place, key in enumerate(self.items)}
        self.write_offs = [key for key, item in self.items.items() if item.is_write_off]
        self.instructed = {own.credit for own in facts.instructions}
        self.disputed_cents: Counter[Key] = Counter()
        self.never_owed_cents: Counter[Key] = Counter()  # of each item, until the day of its correction
        self.kept_cents: dict[Key, int] = {}
        self.unmet: list[Instruction] = []

    def run(self) -> Ledger:
        items, ledger = self.items, self.ledger
        usable = [own for own in self.facts.instructions if own.debit in items and own.credit in items]
        arrivals = _by_day((item.day, item) for item in items.values())
        instructions = _by_day((max(items[own.debit].day, items[own.credit].day), own) for own in usable)
        corrections = _by_day((pair[0].day, pair) for pair in pair_corrections(list(items.values())))
        marks = _by_day((mark.day, mark) for mark in self.facts.marks if mark.key in items)
        disputes = _by_day((change.day, change) for change in self.facts.disputed)
        ledger.never_owed = list_never_owed(list(items.values()))
        for change in ledger.never_owed:
            self.never_owed_cents[change.key] += change.cents
        taken_back = _by_day((change.day, change) for change in ledger.never_owed)
        for day in sorted(day for day in {*arrivals, *marks, *disputes} if day <= self.as_of):
            ledger.day = day
            for item in arrivals[day]:
                ledger.add(item)
            for change in disputes[day]:
                self.disputed_cents[change.key] += change.cents
            for change in taken_back[day]:
                self.never_owed_cents[change.key] -= change.cents
            for mark in {mark.key: mark for mark in marks[day]}.values():
                self._mark(mark)
            self._follow([own for own in instructions[day] if not items[own.credit].is_write_off])
            for correction, earlier in corrections[day]:
                self._correct(correction, earlier)
            write_offs = [item for item in arrivals[day] if item.is_write_off]
            for write_off in write_offs:
                self._write_off_named(write_off, instructions[day])
            self._settle_oldest(arrivals[day])
            for write_off in write_offs:
                self._write_off_rest(write_off)
        return ledger

    def _mark(self, mark: Mark) -> None:
        if not mark.pay_out:
            self.ledger.paying_out.discard(mark.key)
            return
        self.ledger.paying_out.add(mark.key)
        self.kept_cents[mark.key] = mark.kept_cents
        applied = [own for own in self.ledger.held(mark.key, BY_ITSELF) if own.is_spare_credit]
        self.ledger.release(applied, sum(own.cents for own in applied))

    def _follow(self, new: list[Instruction]) -> None:
        """One that cannot be met in full waits, in case its invoice opens again."""
        self.unmet += new
        self.unmet.sort(key=lambda own: (self.places[own.credit], self.places[own.debit]))
        while sum([self._direct(own, is_new=own in new) for own in self.unmet]):
            new = []
        self.unmet = [own for own in self.unmet if self._wanted_cents(own)]

    def _wanted_cents(self, instruction: Instruction) -> int:
        matches = self.ledger.matches[instruction.credit]
        return instruction.cents - sum(own.cents for own in matches if own.instruction is instruction)

    def _direct(self, instruction: Instruction, *, is_new: bool) -> int:
        ledger, debit, credit = self.ledger, self.items[instruction.debit], self.items[instruction.credit]
        how = How.DIRECTED_PAYMENT if credit.is_payment else How.DIRECTED_CREDIT
        if is_new and credit.is_payment and instruction.cents < ledger.left_cents[debit.key]:
            for interest in self._debits():  # a part payment goes to interest first
                if interest.interest_on == debit.key and interest.day <= credit.day:
                    owed_cents = ledger.left_cents[interest.key] - self.never_owed_cents[interest.key]
                    ledger.match(interest, credit, min(owed_cents, self._wanted_cents(instruction)), how, instruction)
        if not (cents := self._wanted_cents(instruction)):
            return 0
        movable = ledger.held(credit.key, (*BY_ITSELF, How.CORRECTION))
        ledger.release([own for own in movable if own.debit is debit], cents)
        if credit.is_payment and not debit.is_payment:
            # Money does not leave an open item for one that did not yet exist.
            movable = [own for own in movable if debit.day <= own.day]
        # A write-off that 0.1.0 set here is an instruction too, and gives way last.
        yielding = ledger.held(debit.key, GIVES_WAY[how])
        yielding.sort(key=lambda own: own.credit.is_write_off and own.instruction is not None)
        cents = min(cents, self._reach_cents(credit, movable), self._reach_cents(debit, yielding))
        ledger.release(movable, cents - ledger.left_cents[credit.key])
        ledger.release(yielding, cents - ledger.left_cents[debit.key])
        return ledger.match(debit, credit, cents, how, instruction)

    def _reach_cents(self, item: Fact, yielding: list[Match]) -> int:
        return self.ledger.left_cents[item.key] + sum(own.cents for own in yielding)

    def _correct(self, correction: Fact, earlier: Fact) -> None:
        ledger = self.ledger
        debit, credit = (earlier, correction) if correction.amount_cents < 0 else (correction, earlier)
        ledger.release(ledger.held(debit.key, (How.WRITE_OFF,)), ledger.left_cents[credit.key])
        ledger.match(debit, credit, debit.amount_cents, How.CORRECTION)

    def _write_off_named(self, write_off: Fact, instructions: list[Instruction]) -> None:
        """Release 0.1.0 stored what each write-off was set against."""
        for own in instructions:
            if own.credit == write_off.key:
                self.ledger.match(self.items[own.debit], write_off, own.cents, How.WRITE_OFF, own)
        if write_off.named in self.ledger.left_cents and write_off.key not in self.instructed:
            self.ledger.match(self.items[write_off.named], write_off, -write_off.amount_cents, How.WRITE_OFF)

    def _write_off_rest(self, write_off: Fact) -> None:
        if not write_off.named and write_off.key not in self.instructed:
            self._spread(write_off, self._debits(), How.WRITE_OFF)
        self.ledger.lapse(write_off, self.ledger.left_cents[write_off.key])

    def _settle_oldest(self, arrivals: list[Fact]) -> None:
        ledger = self.ledger
        # With nothing owed, older credits have nothing to do, and an account may hold thousands.
        candidates = ledger.open.values() if ledger.owed else (own for own in arrivals if own.key in ledger.open)
        credits = [item for item in candidates if item.amount_cents < 0 and not item.is_write_off]
        if not credits:
            return
        credits.sort(key=lambda item: (item.key not in ledger.paying_out, self.places[item.key]))
        debits = self._debits()
        paid_out = [own for own in debits if own.is_payment]
        interest_first = sorted(debits, key=lambda own: not (own.is_interest and own.day < ledger.day))
        for credit in credits:
            is_received = credit.is_payment and credit.day == ledger.day
            if not (ledger.owed or is_received):
                continue
            how = How.OLDEST_PAYMENT if credit.is_payment else How.OLDEST_CREDIT
            self._spread(credit, paid_out, how)
            if is_received:
                self._receive(credit, interest_first)
            elif credit.key not in ledger.paying_out:
                self._spread(credit, debits, how)

    def _receive(self, payment: Fact, debits: list[Fact]) -> None:
        """What is over recovers debts written off, and then frees credits that it pays again."""
        ledger, how = self.ledger, How.OLDEST_PAYMENT
        self._spread(payment, debits, how)
        if payment.key in ledger.paying_out:  # kept on its own day, perhaps before that day's invoices were issued
            gone_cents = sum(own.cents for own in ledger.matches[payment.key] if own.debit.is_payment)
            settled = [own for own in ledger.held(payment.key, (how,)) if not own.debit.is_payment]
            ledger.release(settled, self.kept_cents[payment.key] - gone_cents - ledger.left_cents[payment.key])
        if not ledger.left_cents[payment.key] or payment.key in self.instructed:
            return
        paid = [own.debit for own in ledger.held(payment.key, (how,))]
        written_off = [own for key in self.write_offs for own in ledger.matches[key]]
        for match in written_off + [own for debit in paid for own in ledger.held(debit.key, (How.OLDEST_CREDIT,))]:
            ledger.release([match], ledger.left_cents[payment.key])
            ledger.match(match.debit, payment, match.debit.amount_cents, how)

    def _spread(self, credit: Fact, debits: list[Fact], how: How) -> None:
        """In this order; but last, what is disputed, and what a correction has since shown was never owed."""
        left_cents = self.ledger.left_cents
        for spared in [(self.disputed_cents, self.never_owed_cents), (self.never_owed_cents,), ()] if debits else ():
            for debit in debits:
                if not left_cents[credit.key]:
                    return
                spared_cents = max((cents[debit.key] for cents in spared), default=0)
                self.ledger.match(debit, credit, left_cents[debit.key] - spared_cents, how)

    def _debits(self) -> list[Fact]:
        """The open ones, by the day on which they first fell due."""
        return sorted(self.ledger.owed.values(), key=lambda item: (item.faces[0].due_date, self.places[item.key]))
