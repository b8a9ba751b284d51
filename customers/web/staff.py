"""What staff pages outside the model admins are built from."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import wraps
from typing import Any, NamedTuple

from django.contrib import admin, messages
from django.http import HttpResponse, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.text import capfirst
from django.views.decorators.http import require_http_methods

from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.errors import Refused, Remark
from customers.web.forms.base import PageForm

READ = ("GET", "HEAD")
POST = ("POST",)
FORM = (*READ, *POST)


class Done(NamedTuple):
    """What to tell of an action once it is saved, and the address to go on to."""

    news: str
    then: str


View = Callable[..., HttpResponseBase]
Act = Callable[[dict[str, Any]], Done | str | HttpResponseBase | None]


def staff_view(
    right: Right = Right.VIEW, *, methods: tuple[str, ...] = (), to_post: Right | None = None
) -> Callable[[View], View]:
    """Open a view to the provider's staff who hold a right. Sending its form may take another."""

    def decorate(view: View) -> View:
        limited = require_http_methods(list(methods))(view) if methods else view

        def checked(request: ProviderRequest, *args: Any, **kwargs: Any) -> Any:
            request.actor.require(to_post if to_post and request.method == "POST" else right)
            return limited(request, *args, **kwargs)

        return wraps(view)(admin.site.admin_view(checked))

    return decorate


def staff_page(request: ProviderRequest, template: str, title: str, **context: Any) -> HttpResponse:
    """Render a template that extends `staff/page.html`. `crumbs` is a list of (title, address)."""
    request.current_app = admin.site.name
    return render(request, template, {**admin.site.each_context(request), "title": title, **context})


def show_warnings(request: ProviderRequest, record: Any, warnings: Iterable[Remark]) -> None:
    for field, message in warnings:
        label = f"{capfirst(record._meta.get_field(field).verbose_name)}: " if field else ""
        messages.warning(request, label + message)


def submit_form(request: Any, form: PageForm, act: Act) -> Any:
    """When a posted form is valid, `act` calls the action and returns `Done`, an address to go to, or a page.

    None, from either, means that the form is to be shown, with all that was typed and any refusal.
    """
    if request.method != "POST" or not form.is_bound:
        return None
    try:
        with provider_lock(request.actor.provider) if form.edits_stored else nullcontext():
            if form.edits_stored:
                form.check_unchanged()
            if not form.is_valid():
                return None
            answer = act(form.cleaned_data)
    except Refused as refusal:
        form.show_refusal(refusal)
        return None
    if isinstance(answer, Done):
        messages.success(request, answer.news)
        return HttpResponseRedirect(answer.then)
    return HttpResponseRedirect(answer) if isinstance(answer, str) else answer


def form_page(
    request: ProviderRequest,
    title: str,
    form: PageForm,
    act: Act,
    *,
    submit: str,
    template: str = "staff/form.html",
    **context: Any,
) -> HttpResponse:
    """A staff page with one form, which `submit_form` handles. It shows any `intro`.

    Cancel leads to the last of the `crumbs`, unless there is a `cancel_url`.
    """
    if crumbs := context.get("crumbs"):
        context.setdefault("cancel_url", crumbs[-1][1])
    return submit_form(request, form, act) or staff_page(request, template, title, form=form, submit=submit, **context)


def posted(request: ProviderRequest) -> Any:
    """A form's data: bound on POST, even when the form has no fields."""
    return request.POST if request.method == "POST" else None


@contextmanager
def attempt(request: ProviderRequest, news: str = "") -> Iterator[None]:
    """Around a one-click action. The next page tells the `news`, or else the refusal."""
    try:
        yield
    except Refused as refusal:
        messages.error(request, refusal.message)
    else:
        messages.success(request, news)
