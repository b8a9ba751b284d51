"""The way in: the front page, invitations, and the two-factor pages that differ from django-allauth's."""

from typing import Any
from urllib.parse import urlencode

from allauth.mfa.base.views import AuthenticateView
from allauth.mfa.totp.views import ActivateTOTPView
from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse, HttpResponseRedirect
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from customers.access.sign_in.branding import next_path
from customers.access.sign_in.forms import NewAccountForm, SignInForm
from customers.access.tenancy import provider_scope
from customers.actions.invitations import accept_as_new_user, accept_invitation, find_invitation
from customers.errors import Refused
from customers.models import IdentityService, Invitation, User
from customers.queries.memberships import home_path, memberships_of
from customers.web.staff import posted, submit_form


@never_cache
@login_required
def choose_provider(request: Any) -> HttpResponse:
    members = memberships_of(request.user)
    if len(members) == 1 and (request.user.confined_to_id or not request.user.is_operator):
        return HttpResponseRedirect(home_path(members[0]))
    if not members and request.user.is_operator:
        return HttpResponseRedirect(reverse("operator:providers"))
    return render(request, "sign_in/choose.html", {"homes": [(member, home_path(member)) for member in members]})


@never_cache
@sensitive_post_parameters()
def answer_invitation(request: Any, token: str) -> HttpResponse:
    invitation = find_invitation(token)
    if invitation is None:
        return render(request, "sign_in/invitation_gone.html", status=404)
    with provider_scope(invitation.provider):
        service = IdentityService.objects.first() if invitation.roles else None
    context: dict[str, Any] = {"invitation": invitation, "service": service}
    if request.user.is_authenticated:
        if request.method == "POST":
            try:
                return HttpResponseRedirect(home_path(accept_invitation(invitation, request.user)))
            except Refused as refusal:
                context["refusal"] = refusal.message
    elif not User.objects.filter(email=invitation.email).exists():
        context["form"] = form = NewAccountForm(posted(request))
        if joined := submit_form(request, form, lambda typed: _join_and_sign_in(request, invitation, typed)):
            return joined
    return render(request, "sign_in/invitation.html", context)


def _join_and_sign_in(request: Any, invitation: Invitation, data: dict[str, Any]) -> HttpResponse:
    home = home_path(accept_as_new_user(invitation, name=data["name"], password=data["password"]))
    sign_in = SignInForm({"login": invitation.email, "password": data["password"]}, request=request)
    if sign_in.is_valid():
        return sign_in.login(request, redirect_url=home)
    return HttpResponseRedirect(f"{settings.LOGIN_URL}?{urlencode({'next': home})}")


class EnterCode(AuthenticateView):
    def setup(self, request: Any, *args: Any, **kwargs: Any) -> None:
        # Without a code, django-allauth would take the post for a security key's answer.
        if request.method == "POST" and "code" not in request.POST:
            request.POST = request.POST.copy()
            request.POST["code"] = ""
        super().setup(request, *args, **kwargs)


class TurnOnTwoFactor(ActivateTOTPView):
    def form_valid(self, form: Any) -> HttpResponse:
        response = super().form_valid(form)
        # Other sessions got in on the password alone.
        self.request.user.end_sessions()
        update_session_auth_hash(self.request, self.request.user)
        return response

    def get_success_url(self) -> str:
        then = next_path(self.request)
        return str(super().get_success_url()) + (f"?{urlencode({'next': then})}" if then else "")
