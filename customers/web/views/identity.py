"""An administrator's page for single sign-on."""

from typing import Any

from django import forms
from django.conf import settings
from django.db.models import Q
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import get_script_prefix, reverse

from customers.access.actors import ProviderRequest
from customers.access.confinement import VOUCHED, is_vouched_for
from customers.access.roles import Right
from customers.actions.identity import remove_identity_service, set_identity_service, set_required
from customers.actions.members import STAFF_ROLES
from customers.errors import Refused
from customers.models import Identity, IdentityService, Member
from customers.queries.identity import discover_issuer
from customers.web.forms.base import PageForm
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_view


class ServiceForm(PageForm):
    logged_as = Q(action__startswith="single_sign_on.")

    issuer = forms.CharField(max_length=500, help_text="Such as https://login.example.com/realms/staff.")
    client_id = forms.CharField(label="Client ID", max_length=190)
    secret = forms.CharField(
        label="Client secret",
        max_length=1000,
        required=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="It is stored encrypted, and never shown again.",
    )

    def __init__(self, data: Any) -> None:
        super().__init__(data)
        # Asked now, since the form is checked and saved under the provider's lock.
        self.discovered: str | Refused = ""
        if data and (typed := data.get("issuer", "").strip()):
            try:
                self.discovered = discover_issuer(typed[:500])
            except Refused as refusal:
                self.discovered = refusal

    def stored(self) -> dict[str, Any]:
        return dict(IdentityService.objects.values("issuer", "client_id").first() or {"issuer": "", "client_id": ""})


@staff_view(to_post=Right.ADMINISTER)
def edit_single_sign_on(request: ProviderRequest) -> HttpResponse:
    actor, service = request.actor, IdentityService.objects.first()
    form = ServiceForm(posted(request))
    if service:
        form.fields["secret"].help_text = "Leave it blank to keep the one that is stored."

    def act(data: dict[str, Any]) -> Done:
        if isinstance(form.discovered, Refused):
            raise form.discovered
        # The issuer is the stored one if someone else changed it, and this page did not.
        issuer = form.discovered if data["issuer"] == request.POST["issuer"].strip() else data["issuer"]
        set_identity_service(actor, **data | {"issuer": issuer})
        return Done("Single sign-on is saved.", then=request.path)

    def outside(name: str) -> str:
        return "/" + reverse(name, args=[actor.provider.slug]).removeprefix(get_script_prefix())

    return form_page(
        request,
        "Single sign-on",
        form,
        act,
        submit="Save",
        template="customers/single_sign_on.html",
        crumbs=[("Settings", reverse("customers:settings"))],
        service=service,
        callback_url=request.build_absolute_uri(outside("openid_connect_callback")),
        sign_in_url=settings.SITE_URL + outside("single_sign_on"),
        start_path=outside("openid_connect_login"),
        has_tried=service and is_vouched_for(request, service),
        untried=Member.people(*STAFF_ROLES).exclude(pk__in=Identity.objects.values("member")).select_related("user"),
    )


@staff_view(Right.ADMINISTER, methods=POST)
def require(request: ProviderRequest, is_required: bool) -> HttpResponse:
    with attempt(request, f"Single sign-on is now {'required' if is_required else 'optional'}."):
        set_required(request.actor, is_required=is_required, vouched_by=tuple(request.session.get(VOUCHED, ())))
    return redirect("customers:single_sign_on")


@staff_view(Right.ADMINISTER, methods=POST)
def turn_off(request: ProviderRequest) -> HttpResponse:
    with attempt(request, "Single sign-on is off. Anyone with no password can set one from the sign-in page."):
        remove_identity_service(request.actor)
    return redirect("customers:single_sign_on")
