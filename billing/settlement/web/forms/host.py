from typing import Any

from django import forms

from billing.settlement.models import HostRule
from customers.web.forms.base import PageForm


class NewRulesForm(PageForm):
    """A name and a rule for each of some codes. A code that is left blank keeps waiting."""

    def __init__(self, data: Any, suggested: list[HostRule]) -> None:
        super().__init__(data)
        # By code and not by place, so that a list that has moved on cannot put one code's rule on another.
        self.suggested = {rule.code.encode().hex(): rule for rule in suggested}
        for key, rule in self.suggested.items():
            names = {"aria-label": f"Name of {rule.code}"}, {"aria-label": f"Rule of {rule.code}"}
            self.fields[f"name_{key}"] = forms.CharField(
                max_length=120, required=False, initial=rule.name, widget=forms.TextInput(names[0])
            )
            self.fields[f"rule_{key}"] = forms.ChoiceField(
                choices=[("", "Choose one"), *HostRule.Rule.choices],
                required=False,
                initial=rule.rule,
                widget=forms.Select(names[1]),
            )

    def rows(self) -> list[tuple[HostRule, forms.BoundField, forms.BoundField]]:
        return [(rule, self[f"name_{key}"], self[f"rule_{key}"]) for key, rule in self.suggested.items()]

    def clean(self) -> None:
        self.rules = []
        for key, rule in self.suggested.items():
            rule.name, rule.rule = (self.cleaned_data.get(f"{part}_{key}", "") for part in ("name", "rule"))
            if rule.name and rule.rule:
                self.rules.append(rule)
            elif rule.name or rule.rule:
                self.add_error(f"{'rule' if rule.name else 'name'}_{key}", "Give both a name and a rule.")
        sent = {name.removeprefix("rule_") for name, rule in self.data.items() if name.startswith("rule_") and rule}
        if sent - self.suggested.keys():
            self.add_error(None, "Nothing was saved: one of these codes has a rule by now. Check the list as it is.")
        elif not (self.rules or self.errors):
            self.add_error(None, "Give a code a name and a rule.")
