"""The list of energy accounts, each one's ledger, and the three ways to close one."""

from typing import Any

from django.http import FileResponse, HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.invoices.actions import accounts as closing
from billing.invoices.queries.accounts.balances import accounts_to_close, balance_kwh, with_balances
from billing.invoices.queries.accounts.ledger import ledger_sheet, read_ledger
from billing.invoices.queries.effects.closings import (
    beneath_balance,
    cash_out_effect,
    transfer_effect,
    why_not_closable,
)
from billing.invoices.queries.effects.effect import Effect
from billing.invoices.web.forms.accounts import AccountFilter, CashOutForm, ClosingForm, TransferForm
from billing.settlement.models import EnergyAccount
from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.errors import refuse_for
from customers.platform.sheets.downloads import download_sheet
from customers.queries.codes import holding
from customers.values.units import show_money
from customers.web.forms.base import PageForm
from customers.web.paging import page_of
from customers.web.staff import Act, Done, form_page, posted, staff_page, staff_view
from tariffs.models import Agreement


@staff_view()
def list_accounts(request: ProviderRequest) -> HttpResponse:
    form = AccountFilter(request.GET)
    accounts = EnergyAccount.objects.all() if form.is_valid() else EnergyAccount.objects.none()
    ended = accounts_to_close(request.actor.provider)
    ended_ids = set(ended.order_by().values_list("pk", flat=True))
    if form.cleaned_data.get("ended"):
        accounts = accounts.filter(pk__in=ended.values("pk"))
    if text := form.cleaned_data.get("q"):
        accounts = accounts.filter(
            holding(text, "customer__code", "customer__name", "resource__code", "resource__name")
        )
    page = page_of(request.GET, accounts.values_list("pk", flat=True))
    rows = with_balances(EnergyAccount.objects.filter(pk__in=list(page))).select_related("customer", "resource")
    context = {"form": form, "page": page, "rows": rows, "ended_ids": ended_ids}
    return staff_page(request, "invoices/accounts/list.html", "Energy accounts", **context)


@staff_view()
def show_account(request: ProviderRequest, pk: int) -> HttpResponse:
    account = _find(pk)
    return staff_page(
        request,
        "invoices/accounts/account.html",
        _title(account),
        crumbs=[("Energy accounts", reverse("invoices:accounts"))],
        account=account,
        balance_kwh=balance_kwh(account),
        page=page_of(request.GET, read_ledger(account)),
        agreement=Agreement.objects.filter(customer=account.customer_id, resource=account.resource_id).last(),
        closable=why_not_closable(account) is None,
    )


@staff_view()
def download_ledger(request: ProviderRequest, pk: int, extension: str) -> FileResponse:
    account = _find(pk)
    return download_sheet(f"ledger-{account.resource.code}-{account.peak_class}", extension, ledger_sheet(account))


@staff_view(Right.ISSUE)
def cash_out(request: ProviderRequest, pk: int) -> HttpResponse:
    account = _find(pk)
    form = CashOutForm(posted(request))

    def close(typed: dict[str, Any]) -> Done | HttpResponse:
        context, effect = _closing_context(account), cash_out_effect(account, typed["price"])
        # A program written for 0.1.0 confirms with the amount alone.
        confirmed = typed["shown"] == effect.digest or request.POST.get("shown_cents") == str(effect.total_cents)
        if not confirmed:
            refuse_for(context["blocker"])
            cents = effect.total_cents
            submit = f"Issue {'a credit' if cents < 0 else 'an invoice'} for {show_money(abs(cents))}"
            context |= {"form": form.showing(effect), "submit": submit, "effect": effect}
            return staff_page(request, "invoices/accounts/close.html", "Cash out", **context)
        invoice = closing.cash_out_account(request.actor, account, **typed)
        return _closed(account, f"Issued {invoice} to {account.customer}, for {show_money(invoice.total_cents)}.")

    intro = "A long balance is credited at the price, and a short one invoiced. You see the amount before it is issued."
    return _closing_page(request, account, "Cash out", form, close, submit="Work out the amount", intro=intro)


@staff_view(Right.ISSUE)
def transfer(request: ProviderRequest, pk: int) -> HttpResponse:
    account = _find(pk)
    form = TransferForm(posted(request), initial={"resource": account.resource.code, "peak_class": account.peak_class})

    def close(typed: dict[str, Any]) -> Done | HttpResponse:
        context, effect = _closing_context(account), transfer_effect(account, typed["resource"], typed["peak_class"])
        if typed["shown"] not in (None, effect.digest):
            refuse_for(context["blocker"])
            context |= {"form": form.showing(effect), "submit": "Transfer the balance", "effect": effect}
            intro = "Nothing is posted until you confirm. This cannot be undone."
            return staff_page(request, "invoices/accounts/close.html", "Transfer", intro=intro, **context)
        other = closing.transfer_account(request.actor, account, **typed)
        return _closed(account, f"The balance is now in {other}.")

    intro = "The balance joins the opening of the next month to be issued, in another account. No document goes out."
    return _closing_page(request, account, "Transfer", form, close, submit="Show the postings", intro=intro)


@staff_view(Right.ISSUE)
def forfeit(request: ProviderRequest, pk: int) -> HttpResponse:
    account = _find(pk)

    def close(typed: dict[str, Any]) -> Done:
        closing.forfeit_account(request.actor, account, **typed)
        return _closed(account, "The balance is forfeited.")

    intro = "The account closes with no money and no document. This cannot be undone."
    form = ClosingForm(posted(request))
    return _closing_page(request, account, "Forfeit", form, close, submit="Forfeit the balance", intro=intro)


def _closed(account: EnergyAccount, news: str) -> Done:
    return Done(news, then=reverse("invoices:account", args=[account.pk]))


def _closing_page(
    request: ProviderRequest, account: EnergyAccount, title: str, form: PageForm, act: Act, **context: Any
) -> HttpResponse:
    context |= _closing_context(account)
    return form_page(request, title, form, act, template="invoices/accounts/close.html", **context)


def _closing_context(account: EnergyAccount) -> dict[str, Any]:
    address, beneath = reverse("invoices:account", args=[account.pk]), Effect(out_of_date=beneath_balance(account))
    return {
        "account": account,
        "balance_kwh": balance_kwh(account),
        "blocker": why_not_closable(account) or beneath.blocker,
        "effect": beneath,
        "cancel_url": address,
        "crumbs": [("Energy accounts", reverse("invoices:accounts")), (_title(account), address)],
    }


def _find(pk: int) -> EnergyAccount:
    return get_object_or_404(EnergyAccount.objects.select_related("customer", "resource", "provider"), pk=pk)


def _title(account: EnergyAccount) -> str:
    return f"{account.resource.code}, {account.get_peak_class_display().lower()}"
