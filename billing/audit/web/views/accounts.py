from collections.abc import Iterable
from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.db.models import Q
from django.http import HttpResponse
from django.urls import reverse

from billing.audit.actions.accounts import field_stem, save_accounts
from billing.audit.models import AccountCode
from billing.audit.queries import accounts
from billing.audit.queries.accounts import NO_ACCOUNT, PURPOSES, Account, Split
from billing.periods.queries import closed_through
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models.base import validate_code
from customers.values.dates import show_day
from customers.web.forms.base import PageForm
from customers.web.staff import Done, form_page, posted, staff_view
from tariffs.models import Tariff

# The rows that only one way of posting energy uses. The stylesheet hides them under the other.
SHOWN_WHEN = {
    **dict.fromkeys(["energy", "cash_out", "internal_energy"], "together"),
    **dict.fromkeys([*accounts.DIRECTED, "internal_sold", "internal_bought"], "apart"),
}
FED_CHOICES = [
    ("no", "Your billing system: this journal posts nothing for them"),
    ("yes", "This journal: your billing system must credit the clearing account below, and not revenue"),
]


class Row(NamedTuple):
    takes: str
    fields: list[forms.BoundField]
    shown_when: str


class AccountsForm(PageForm):
    logged_as = Q(action="account_codes.change")

    # A program written for the page without these two leaves them as they are.
    split = forms.ChoiceField(label="Energy posts", choices=Split.choices, widget=forms.RadioSelect, required=False)
    posts_fed = forms.ChoiceField(
        label="Their revenue is booked by", choices=FED_CHOICES, widget=forms.RadioSelect, required=False
    )
    restates_fed = forms.BooleanField(label="Apply it to the statements already issued", required=False)

    def __init__(self, data: Any, *, editable: bool) -> None:
        super().__init__(data)
        for name, purpose in PURPOSES.items():
            self._add_account(name, purpose.takes)
        defaults = accounts.default_tariff_accounts(accounts.read_accounts())
        self.by_tariff = {tariff: _purposes_of(tariff) for tariff in Tariff.objects.prefetch_related("versions")}
        for tariff, names in self.by_tariff.items():
            for name in names:
                takes = f"{PURPOSES[name].takes} ({tariff})"
                self._add_account(field_stem(tariff.pk, name), takes, defaults.get((tariff.pk, name), NO_ACCOUNT))
        for field in self.fields.values():
            field.disabled = not editable

    def _add_account(self, stem: str, takes: str, default: Account | None = None) -> None:
        for part in Account._fields:
            label = f"Account {part} for: {takes}"
            hint = {"placeholder": getattr(default, part)} if default else {}
            self.fields[f"{stem}_{part}"] = forms.CharField(
                label=label,
                required=not default and (stem in accounts.GENERAL or f"{stem}_{part}" in self.data),
                max_length=AccountCode._meta.get_field(part).max_length,  # type: ignore[union-attr]
                validators=[validate_code],
                widget=forms.TextInput({"aria-label": label, **hint}),
            )

    def stored(self) -> dict[str, str]:
        own, settings = accounts.read_tariff_accounts(), accounts.read_settings()
        stems = accounts.read_accounts() | {stem: own.get(key, NO_ACCOUNT) for key, stem in self._stems().items()}
        return {
            "split": settings.split,
            "posts_fed": "yes" if settings.posts_fed else "no",
            **{f"{stem}_{part}": text for stem, account in stems.items() for part, text in account._asdict().items()},
        }

    def chosen(self) -> dict[str, Any]:
        """The action's arguments."""
        typed = self.cleaned_data

        def sent(stems: dict[Any, str]) -> dict[Any, Account]:
            given = {key: stem for key, stem in stems.items() if f"{stem}_code" in self.data}
            return {key: Account(typed[f"{stem}_code"], typed[f"{stem}_name"]) for key, stem in given.items()}

        return {
            "accounts": sent({name: name for name in PURPOSES}),
            "tariff_accounts": sent(self._stems()),
            "split": typed["split"] or None,
            "posts_fed": typed["posts_fed"] == "yes" if typed["posts_fed"] else None,
            "restates_fed": typed["restates_fed"],
        }

    def sections(self) -> dict[str, Any]:
        energy = ["energy", "cash_out", *accounts.DIRECTED, "penalty", "pool"]
        others = [name for name in accounts.GENERAL | accounts.UNBILLED if name not in energy]
        return {
            "energy": self._rows(energy),
            "tariffs": [(tariff, self._rows(names, tariff)) for tariff, names in self.by_tariff.items()],
            "others": self._rows(others),
            "fed": self._rows(accounts.FED),
            "internal": self._rows(accounts.INTERNAL),
        }

    def _rows(self, names: Iterable[str], tariff: Tariff | None = None) -> list[Row]:
        stems = {name: field_stem(tariff.pk, name) if tariff else name for name in names}
        return [
            Row(PURPOSES[name].takes, [self[f"{stem}_code"], self[f"{stem}_name"]], SHOWN_WHEN.get(stem, ""))
            for name, stem in stems.items()
        ]

    def _stems(self) -> dict[accounts.TariffPurpose, str]:
        return {(one.pk, name): field_stem(one.pk, name) for one, names in self.by_tariff.items() for name in names}


def _purposes_of(tariff: Tariff) -> list[str]:
    terms = [version.definition.account for version in tariff.versions.all()]
    cashes_out = any(account and account.close == "cash_out" for account in terms)
    return [name for name in accounts.BY_TARIFF if cashes_out or not name.startswith("cash_out")]


@staff_view(to_post=Right.ADMINISTER)
def edit_accounts(request: ProviderRequest) -> HttpResponse:
    form = AccountsForm(posted(request), editable=request.actor.can(Right.ADMINISTER))

    def save(_: dict[str, str]) -> Done:
        old = accounts.read_accounts()["receivable"].code
        save_accounts(request.actor, **form.chosen())
        if (new := accounts.read_accounts()["receivable"].code) != old and (month := closed_through()):
            messages.warning(
                request,
                f"The closed periods keep their receivables in {old}. In your general ledger, move its balance at "
                f"{show_day(month.last_date)} to {new}, or {new} will not equal the customers' balances.",
            )
        return Done("The account codes are saved.", then=reverse("audit:accounts"))

    return form_page(
        request,
        "Account codes",
        form,
        save,
        submit="Save",
        template="audit/accounts.html",
        crumbs=[("Exports", reverse("audit:exports"))],
    )
