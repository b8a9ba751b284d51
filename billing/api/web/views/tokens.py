"""The staff pages for tokens and service accounts."""

from datetime import timedelta
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import get_script_prefix, reverse
from django.utils import timezone

from billing.api.actions import tokens
from billing.api.models import Token
from customers.access.actors import ProviderRequest
from customers.access.roles import Right, Role
from customers.models import Member
from customers.queries.codes import holding
from customers.web.forms.base import PageForm
from customers.web.paging import page_of, read_choice, read_text
from customers.web.repeats import answer_once
from customers.web.staff import Done, form_page, posted, staff_page, staff_view
from customers.web.views.members import ROLE_CHOICES, AccessForm

LIFETIMES = [(30, "In 30 days"), (90, "In 90 days"), (365, "In a year"), (0, "Never")]
TABS = {"working": "Tokens", "ended": "Revoked or expired", "accounts": "Service accounts"}


class ServiceAccountForm(AccessForm):
    name = forms.CharField(max_length=100, help_text="The system that uses it. The activity log shows this name.")
    roles = forms.MultipleChoiceField(
        label="Staff roles",
        choices=[choice for choice in ROLE_CHOICES if choice[0] != Role.APPROVER],
        widget=forms.CheckboxSelectMultiple,
        required=False,
    )
    field_order = ["name"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["customers"].help_text = "For a customer's own system, in place of a role: whose bills it reads."


class TokenForm(PageForm):
    name = forms.CharField(max_length=100, help_text="Where it will be used, so that you know which to revoke.")
    days = forms.TypedChoiceField(label="Expires", choices=LIFETIMES, coerce=int, initial=365)


@staff_view()
def list_tokens(request: ProviderRequest) -> HttpResponse:
    tab, search = read_choice(request.GET, "show", TABS), read_text(request.GET)
    members = Member.objects.filter(removed_at=None)
    lists: dict[str, Any] = {
        "working": Token.working(),
        "ended": Token.objects.exclude(pk__in=Token.working().values("pk")),
        "accounts": members.filter(user__is_service_account=True).order_by("user__name"),
    }
    if tab == "accounts":
        rows = lists[tab].filter(user__name__icontains=search).select_related("user").prefetch_related("customers")
    else:
        rows = lists[tab].filter(holding(search, "name", "member__user__name"))
        rows = rows.select_related("member__user", "created_by").prefetch_related("member__customers")
    return staff_page(
        request,
        "api/tokens.html",
        "API tokens",
        page=page_of(request.GET, rows),
        tab=tab,
        tabs=[(name, title, lists[name].count()) for name, title in TABS.items()],
        search=search,
        me=members.get(user=request.actor.user),
        docs_url=_api_path("api:docs"),
    )


@staff_view(Right.ADMINISTER)
def add_account(request: ProviderRequest) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        member = tokens.add_service_account(request.actor, **data)
        messages.success(request, f"Added {member}. Now make its first token.")
        return reverse("admin:api_token_create", args=[member.pk])

    form = ServiceAccountForm(posted(request))
    intro = "A service account is a member for another system. It cannot sign in, and it outlasts whoever set it up."
    context = {"submit": "Add it", "intro": intro, "template": "customers/member.html", **_way_back()}
    return form_page(request, "Add a service account", form, act, **context)


@staff_view()
def add_token(request: ProviderRequest, member_id: int) -> HttpResponse:
    member = get_object_or_404(Member, pk=member_id, removed_at=None)
    tokens.check_may_create(request.actor, member)
    title = f"New token for {member}"

    def act(typed: dict[str, Any]) -> HttpResponse:
        expires_at = timezone.now() + timedelta(days=typed["days"]) if typed["days"] else None
        token, secret = tokens.create_token(request.actor, member, name=typed["name"], expires_at=expires_at)
        # Not a redirect: the secret would have to be stored in clear to cross it.
        trial_url = request.build_absolute_uri(_api_path("api:me"))
        shown = {"token": token, "secret": secret, "trial_url": trial_url, "docs_url": _api_path("api:docs")}
        return answer_once(staff_page(request, "api/secret.html", title, **shown, **_way_back()))

    access = ", ".join(member.role_names).lower() or "reading its customers' bills"
    intro = f"Whoever holds it acts as {member} ({access}), with no password and no second factor."
    return form_page(
        request, title, TokenForm(posted(request)), act, submit="Make the token", intro=intro, **_way_back()
    )


@staff_view()
def revoke(request: ProviderRequest, token_id: int) -> HttpResponse:
    token = get_object_or_404(Token, pk=token_id)
    tokens.check_may_revoke(request.actor, token)

    def act(data: dict[str, Any]) -> Done:
        tokens.revoke_token(request.actor, token)
        return Done(f"Revoked {token}.", then=reverse("admin:api_token_changelist"))

    intro = f"The token of {token.member} that ends in {token.last_characters} stops working at once, and for good."
    form = PageForm(posted(request))
    return form_page(request, f"Revoke {token}", form, act, submit="Revoke it", intro=intro, **_way_back())


def _way_back() -> dict[str, Any]:
    return {"crumbs": [("API tokens", reverse("admin:api_token_changelist"))]}


def _api_path(name: str) -> str:
    """The API is not under the provider's prefix."""
    return "/" + reverse(name).removeprefix(get_script_prefix())
