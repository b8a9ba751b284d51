"""Asking "Is this right?" of a figure that is allowed but unlikely. Only pages ask: a program's call goes through."""

import hashlib
from collections.abc import Sequence

from django import forms

from customers.errors import Refused, Remark
from customers.web.forms.base import PageForm

ANSWER = "is_right"


class AskingForm(PageForm):
    def ask(self, doubts: Sequence[Remark], *, also: Sequence[Remark] = ()) -> None:
        """Refuse until the person has ticked a box under just these doubts. Other figures are asked about afresh.

        `also` are refusals to show at the same time.
        """
        unanswered = []
        if doubts:
            token = hashlib.sha256(repr(list(doubts)).encode()).hexdigest()[:16]
            is_ticked = self.data.get(ANSWER) == token
            box = forms.CheckboxInput({"value": token}, check_test=lambda _: is_ticked)
            self.fields[ANSWER] = forms.BooleanField(
                label="I have checked, and it is right", required=False, widget=box
            )
            if not is_ticked:
                unanswered = [*doubts, Remark(ANSWER, "Is this right? Correct it, or tick this to go on.")]
        if remarks := [*also, *unanswered]:
            raise Refused.because(remarks)
