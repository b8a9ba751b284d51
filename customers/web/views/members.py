from typing import Any

from django import forms
from django.conf import settings
from django.contrib import admin, messages
from django.db.models import Exists, OuterRef, Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse

from customers.access.actors import ProviderRequest
from customers.access.roles import Right, Role
from customers.actions import invitations, members, two_factor
from customers.models import Customer, Invitation, Member
from customers.queries.codes import holding
from customers.web.admin.pickers import MultiplePicker
from customers.web.forms.base import PageForm
from customers.web.forms.fields import ReasonField
from customers.web.paging import page_of, read_choice, read_text
from customers.web.staff import POST, Done, attempt, form_page, posted, staff_page, staff_view

ROLE_CHOICES = [
    (Role.ADMINISTRATOR.value, "Administrator: settings, members and tariffs, and all an analyst does"),
    (Role.ANALYST.value, "Analyst: enters data, settles months, issues invoices and records payments"),
    (Role.APPROVER.value, "Approver: approves runs and issues invoices"),
    (Role.AUDITOR.value, "Auditor: reads and exports everything, and changes nothing"),
]
TABS = {"members": "Members", "invited": "Invited", "removed": "Removed"}


class AccessForm(PageForm):
    roles = forms.MultipleChoiceField(
        label="Staff roles", choices=ROLE_CHOICES, widget=forms.CheckboxSelectMultiple, required=False
    )

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["customers"] = forms.ModelMultipleChoiceField(
            Customer.objects.all(),
            label="Customers",
            help_text="For a customer's own people: whose bills they see in the portal. Type to search.",
            widget=MultiplePicker(Member._meta.get_field("customers"), admin.site),
            required=False,
        )


class RolesForm(AccessForm):
    logged_as = Q(action="member.change")

    def stored(self) -> dict[str, Any]:
        return {"roles": list(self.record.staff_roles), "customers": list(self.record.customers.all())}


class InvitationForm(AccessForm):
    email = forms.EmailField(max_length=254)
    field_order = ["email"]


class RemovalForm(PageForm):
    reason = ReasonField(required=False, help_text="Optional. It goes in the log.")
    logged_as = RolesForm.logged_as

    def stored(self) -> dict[str, str]:
        customers = ", ".join(map(str, self.record.customers.all()))
        return {"Staff roles": ", ".join(self.record.role_names), "Customers": customers}


class ResetForm(PageForm):
    reason = ReasonField(help_text="Say how you made sure that it was they who asked.")


@staff_view()
def list_members(request: ProviderRequest) -> HttpResponse:
    tab, search = read_choice(request.GET, "show", TABS), read_text(request.GET)
    has_factor = Exists(two_factor.authenticator_apps().filter(user=OuterRef("user")))
    everyone = Member.objects.select_related("user").annotate(has_factor=has_factor)
    lists: dict[str, Any] = {
        "members": everyone.filter(removed_at=None),
        "invited": Invitation.objects.select_related("letter"),
        "removed": everyone.exclude(removed_at=None),
    }
    rows = lists[tab].prefetch_related("customers")
    if search:
        who = ["email"] if tab == "invited" else ["user__email", "user__name"]
        rows = rows.filter(holding(search, *who, "customers__name", "customers__code")).distinct()
    page = page_of(request.GET, rows)
    tabs = [(name, title, lists[name].count()) for name, title in TABS.items()]
    return staff_page(request, "customers/members.html", "Members", page=page, tab=tab, tabs=tabs, search=search)


@staff_view(Right.ADMINISTER)
def invite(request: ProviderRequest) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        tell_of_invitation(request, invitations.invite(request.actor, **data))
        return _invited_url()

    intro = f"They get a link by email that works once, for {invitations.VALID_DAYS} days."
    form = InvitationForm(posted(request), initial={"customers": request.GET.getlist("customer")})
    return _page(request, "Invite someone", form, act, submit="Send invitation", intro=intro)


@staff_view(Right.ADMINISTER, methods=POST)
def invite_again(request: ProviderRequest, invitation_id: int) -> HttpResponse:
    old = get_object_or_404(Invitation, pk=invitation_id)
    with attempt(request, f"Sending {old} a new link. The old one no longer works."):
        invitations.invite(request.actor, email=old.email, roles=old.roles, customers=list(old.customers.all()))
    return redirect(_invited_url())


@staff_view(Right.ADMINISTER, methods=POST)
def withdraw(request: ProviderRequest, invitation_id: int) -> HttpResponse:
    invitation = get_object_or_404(Invitation, pk=invitation_id)
    with attempt(request, f"Withdrew the invitation to {invitation}."):
        invitations.withdraw_invitation(request.actor, invitation)
    return redirect(_invited_url())


@staff_view(Right.ADMINISTER)
def edit_member(request: ProviderRequest, member_id: int) -> HttpResponse:
    member = get_object_or_404(Member, pk=member_id, removed_at=None)

    def act(data: dict[str, Any]) -> str:
        members.change_roles(request.actor, member, **data)
        messages.success(request, f"Saved the roles of {member}.")
        return "/" if member.user == request.user and not data["roles"] else reverse("customers:members")

    return _page(
        request,
        str(member),
        RolesForm(posted(request), record=member),
        act,
        submit="Save roles",
        intro="A service account." if member.user.is_service_account else f"Signs in as {member.user.email}.",
        member=member,
        has_factor=two_factor.has_second_factor(member.user),
        not_resettable=two_factor.why_not_resettable(request.actor, member),
    )


@staff_view(Right.ADMINISTER)
def remove(request: ProviderRequest, member_id: int) -> HttpResponse:
    member = get_object_or_404(Member, pk=member_id)

    def act(data: dict[str, Any]) -> Done:
        members.remove_member(request.actor, member, **data)
        return Done(f"Removed {member}.", then="/" if member.user == request.user else reverse("customers:members"))

    intro = (
        f"{member.user.email} is signed out and loses all access to {request.actor.provider} at once. "
        "Invitations that they sent are withdrawn. Their name stays in the activity log."
    )
    form = RemovalForm(posted(request), record=member)
    return _page(request, f"Remove {member}", form, act, submit="Remove", intro=intro)


@staff_view(Right.ADMINISTER)
def reset_two_factor(request: ProviderRequest, member_id: int) -> HttpResponse:
    member = get_object_or_404(Member, pk=member_id, removed_at=None)

    def act(data: dict[str, Any]) -> Done:
        two_factor.reset_second_factor(request.actor, member, **data)
        return Done(f"{member} is signed out, and can set up a new second factor.", then=reverse("customers:members"))

    intro = f"The authenticator app and recovery codes of {member.user.email} stop working. Their password stays."
    title = f"Reset the second factor of {member}"
    return _page(request, title, ResetForm(posted(request)), act, submit="Reset it", intro=intro)


def tell_of_invitation(request: HttpRequest, invitation: Invitation) -> None:
    if ".filebased." in settings.EMAIL_BACKEND:
        where = "No mail server is set up, so it is written to the data folder, under mail."
        messages.warning(request, f"The invitation to {invitation} is ready. {where}")
    else:
        messages.success(request, f"The invitation to {invitation} was queued for mailing.")


def _invited_url() -> str:
    return reverse("customers:members") + "?show=invited"


def _page(request: ProviderRequest, *args: Any, **context: Any) -> HttpResponse:
    back = reverse("customers:members")
    crumbs = [("Members", back)]
    return form_page(request, *args, template="customers/member.html", crumbs=crumbs, **context)
