from typing import Any

from django import forms
from django.db.models import Q
from django.http import HttpResponse

from customers.access.actors import ProviderRequest
from customers.access.roles import Right, Role
from customers.actions.providers import change_settings, locked_settings
from customers.models import OffsetReading, Provider
from customers.web.forms.base import PageForm
from customers.web.forms.conflicts import OPENED
from customers.web.forms.fields import BILLING_HELP, ReasonField, TimeZoneField
from customers.web.staff import Done, form_page, posted, staff_view

GROUPS = {
    "Who you are": ["name", "slug", "address", "billing_email", "phone", "brand_color"],
    "Invoices": ["default_billing", "invoice_prefix", "first_invoice_number", "payment_days", "remittance"],
    "Month-end": ["timezone", "go_live_month", "month_end_day", "second_person_approves", "publishes_month_to_date"],
    "Corrections and disputes": ["time_limit_months", "small_difference_cents", "interest_on_resettlements"],
    "Sign-in": ["two_factor_roles"],
    "API": ["api_requests_per_minute"],
}
WORDING = {
    "slug": ("Short name", None),
    "default_billing": ("Customers are billed as", f"For each customer with no choice of its own. {BILLING_HELP}"),
    "payment_days": ("Days to pay", None),
    "invoice_prefix": (None, "The prefix and the first number lock when the first invoice is issued."),
    "go_live_month": (None, "The first month that is invoiced from Deadband. It locks with the first issue."),
    "second_person_approves": ("A second person approves each run", None),
    "publishes_month_to_date": ("Publish month-to-date charges", None),
    "time_limit_months": ("Time limit (months)", None),
    "interest_on_resettlements": ("Charge and pay interest on resettlements", None),
}
LOCKED = {
    "slug": "It is in every link, so it never changes.",
    "timezone": "Locked: hourly data is stored in it.",
    "go_live_month": "Locked: a month has been issued.",
}


class SettingsForm(PageForm):
    logged_as = Q(action="provider.change")
    reason = ReasonField(
        label="Reason for the change", widget=forms.TextInput, required=False, help_text="Optional. It goes in the log."
    )

    def __init__(self, data: Any, provider: Provider, *, may_change: bool) -> None:
        super().__init__(data, record=provider)
        fields = forms.fields_for_model(Provider, widgets={"brand_color": forms.ColorInput})
        fields["timezone"] = TimeZoneField(current=provider.timezone, help_text=fields["timezone"].help_text)
        fields["two_factor_roles"] = forms.MultipleChoiceField(
            label="Roles that need two-factor sign-in",
            help_text="Someone in one of these roles must set up an authenticator app before going further.",
            choices=[
                (role.value, "Customers' users" if role == Role.CUSTOMER else f"{role.title()}s") for role in Role
            ],
            widget=forms.CheckboxSelectMultiple,
            required=False,
        )
        fields["default_billing"].required = "default_billing" in self.data  # a post written for 0.1.0 has none
        locked = locked_settings(provider)
        for name, field in fields.items():
            label, help_text = WORDING.get(name, (None, None))
            field.label, field.help_text = label or field.label, help_text or field.help_text
            if name in locked:
                field.help_text = LOCKED.get(name, "Locked: an invoice has been issued.")
            # A value posted by a page from before the lock is refused, not dropped.
            field.disabled = not may_change or (name in locked and name not in self.data)
            # A post that does not say what it was opened with changes only what it names.
            field.show_hidden_initial = self.is_bound and OPENED not in self.data and not field.disabled
        self.fields.update(fields)

    def stored(self) -> dict[str, Any]:
        return forms.model_to_dict(self.record, [name for names in GROUPS.values() for name in names])

    def groups(self) -> list[tuple[str, list[forms.BoundField]]]:
        return [(title, [self[name] for name in names]) for title, names in GROUPS.items()]

    def changes(self) -> dict[str, Any]:
        unnamed = {"reason", *{"default_billing", "api_requests_per_minute"} - self.data.keys()}
        return {name: self.cleaned_data[name] for name in self.changed_data if name not in unnamed}


@staff_view(to_post=Right.ADMINISTER)
def edit_settings(request: ProviderRequest) -> HttpResponse:
    actor = request.actor
    form = SettingsForm(posted(request), actor.provider, may_change=actor.can(Right.ADMINISTER))

    def act(data: dict[str, Any]) -> Done:
        change_settings(actor, form.changes(), reason=data["reason"])
        return Done("The settings are saved.", then=request.path)

    return form_page(
        request,
        "Settings",
        form,
        act,
        submit="Save settings",
        template="customers/settings.html",
        readings=OffsetReading.objects.all(),
        default_reading=OffsetReading.Waives.SMALLER.label,
    )
