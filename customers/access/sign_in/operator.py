"""An operator's pages. They show no billing data: that takes a role in the provider."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.auth.decorators import login_required
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache

from customers.access.roles import Role
from customers.access.tenancy import provider_scope
from customers.actions.invitations import invite_first_administrator
from customers.actions.providers import create_provider
from customers.actions.two_factor import reset_as_operator
from customers.errors import NotAllowed
from customers.models import Invitation, Member, Provider
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField, TimeZoneField
from customers.web.staff import Act, posted, submit_form
from customers.web.views.members import tell_of_invitation


class ProviderForm(PageForm):
    name = forms.CharField(max_length=200, help_text="As it is printed on invoices.")
    slug = forms.SlugField(label="Short name", max_length=50, help_text="Used in addresses. It never changes.")
    timezone = TimeZoneField(help_text="Months and days are counted in it.")


class EmailForm(PageForm):
    email = forms.EmailField(max_length=254)


class ResetForm(EmailForm):
    reason = ReasonField(help_text="Say how you made sure that it was they who asked.")


def operator_view(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    @wraps(view)
    def checked(request: Any, **kwargs: Any) -> HttpResponse:
        if not request.user.is_operator:
            raise NotAllowed("These pages are for the operator of this installation.")
        return view(request, **kwargs)

    return never_cache(login_required(checked))


@operator_view
def list_providers(request: Any) -> HttpResponse:
    rows = []
    for provider in Provider.objects.all():
        with provider_scope(provider):
            emails = list(Member.people(Role.ADMINISTRATOR).values_list("user__email", flat=True))
            rows.append((provider, emails, None if emails else Invitation.objects.first()))
    return render(request, "sign_in/providers.html", {"rows": rows})


@operator_view
def add_provider(request: Any) -> HttpResponse:
    def act(data: dict[str, Any]) -> HttpResponse:
        provider = create_provider(request.user, **data)
        messages.success(request, f"Created {provider}.")
        return redirect("operator:invite", provider.slug)

    return _form_page(request, "New provider", ProviderForm(posted(request)), act, "Create provider")


@operator_view
def invite_administrator(request: Any, slug: str) -> HttpResponse:
    provider = get_object_or_404(Provider, slug=slug)

    def act(data: dict[str, Any]) -> HttpResponse:
        tell_of_invitation(request, invite_first_administrator(request.user, provider, **data))
        return redirect("operator:providers")

    title = f"Invite the first administrator of {provider}"
    return _form_page(request, title, EmailForm(posted(request)), act, "Send invitation")


@operator_view
def reset_two_factor(request: Any) -> HttpResponse:
    def act(data: dict[str, Any]) -> HttpResponse:
        reset_as_operator(request.user, **data)
        messages.success(request, f"{data['email']} is signed out, and can set up a new second factor.")
        return redirect("operator:providers")

    return _form_page(request, "Reset someone's second factor", ResetForm(posted(request)), act, "Reset it")


def _form_page(request: Any, title: str, form: PageForm, act: Act, submit: str) -> HttpResponse:
    context = {"title": title, "form": form, "submit": submit}
    return submit_form(request, form, act) or render(request, "sign_in/operator_form.html", context)
