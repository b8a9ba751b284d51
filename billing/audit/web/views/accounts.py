from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpResponse
from django.urls import reverse

from billing.audit.actions.accounts import save_accounts
from billing.audit.models import AccountCode
from billing.audit.queries.accounts import PURPOSES, Account, read_accounts
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.models.base import validate_code
from customers.web.forms.base import PageForm
from customers.web.staff import Done, form_page, posted, staff_view


class AccountsForm(PageForm):
    logged_as = Q(action="account_codes.change")

    def __init__(self, data: Any, *, editable: bool) -> None:
        super().__init__(data)
        for name, purpose in PURPOSES.items():
            for part in Account._fields:
                label = f"Account {part} for: {purpose.takes}"
                self.fields[f"{name}_{part}"] = forms.CharField(
                    label=label,
                    max_length=AccountCode._meta.get_field(part).max_length,  # type: ignore[union-attr]
                    validators=[validate_code],
                    disabled=not editable,
                    widget=forms.TextInput({"aria-label": label}),
                )

    def stored(self) -> dict[str, str]:
        accounts = read_accounts().items()
        return {f"{name}_{part}": value for name, account in accounts for part, value in account._asdict().items()}

    def rows(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(purpose.takes, [self[f"{name}_code"], self[f"{name}_name"]]) for name, purpose in PURPOSES.items()]


@staff_view(to_post=Right.ADMINISTER)
def edit_accounts(request: ProviderRequest) -> HttpResponse:
    def save(typed: dict[str, str]) -> Done:
        save_accounts(request.actor, {name: Account(typed[f"{name}_code"], typed[f"{name}_name"]) for name in PURPOSES})
        return Done("The account codes are saved.", then=reverse("audit:accounts"))

    return form_page(
        request,
        "Account codes",
        AccountsForm(posted(request), editable=request.actor.can(Right.ADMINISTER)),
        save,
        submit="Save",
        template="audit/accounts.html",
        crumbs=[("Exports", reverse("audit:exports"))],
    )
