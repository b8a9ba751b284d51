"""The base of every model admin: rights come from the role, and saving goes through use cases."""

from typing import Any

from django.contrib import messages
from django.db import models
from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern
from unfold.admin import ModelAdmin, TabularInline
from unfold.widgets import INPUT_CLASSES, UnfoldAdminTextInputWidget

from customers.actors import ProviderRequest
from customers.errors import Refused
from customers.fields import MonthField, ScaledField
from customers.form_fields import DateInput, MonthInput
from customers.records import delete_record, save_record
from customers.roles import Right
from customers.tenancy import provider_lock

_STYLED = {"class": " ".join(INPUT_CLASSES)}


class RoleRules:
    """`change_right` is what it takes to add, change or delete. None makes the admin read-only."""

    change_right: Right | None = Right.EDIT
    formfield_overrides = {
        ScaledField: {"widget": UnfoldAdminTextInputWidget},
        MonthField: {"widget": MonthInput(_STYLED)},
        models.DateField: {"widget": DateInput(_STYLED)},
    }

    def has_module_permission(self, request: ProviderRequest) -> bool:
        return request.actor.can(Right.VIEW)

    def has_view_permission(self, request: ProviderRequest, obj: Any = None) -> bool:
        return request.actor.can(Right.VIEW)

    def may_change(self, request: ProviderRequest) -> bool:
        return self.change_right is not None and request.actor.can(self.change_right)

    def has_add_permission(self, request: ProviderRequest, obj: Any = None) -> bool:
        return self.may_change(request)

    def has_change_permission(self, request: ProviderRequest, obj: Any = None) -> bool:
        return self.may_change(request)

    def has_delete_permission(self, request: ProviderRequest, obj: Any = None) -> bool:
        return self.may_change(request)


class ProviderInline(RoleRules, TabularInline):
    extra = 0


class ProviderAdmin(RoleRules, ModelAdmin):
    actions: Any = None
    list_per_page = 50
    warn_unsaved_form = True

    def get_urls(self) -> list[URLPattern]:
        # The activity log is the only history; the unnamed route is a redirect for old addresses.
        return [url for url in super().get_urls() if url.name and not url.name.endswith("_history")]

    def changeform_view(self, request: ProviderRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self._under_lock(super().changeform_view, request, *args, **kwargs)

    def delete_view(self, request: ProviderRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        return self._under_lock(super().delete_view, request, *args, **kwargs)

    def _under_lock(self, view: Any, request: ProviderRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        """The form is validated under the same lock as the save, so what it checked still holds."""
        if request.method != "POST":
            return view(request, *args, **kwargs)
        try:
            with provider_lock(request.actor.provider):
                return view(request, *args, **kwargs)
        except Refused as refusal:
            messages.error(request, refusal.message)
            return HttpResponseRedirect(request.get_full_path())

    def _get_obj_does_not_exist_redirect(self, request: ProviderRequest, opts: Any, object_id: str) -> HttpResponse:
        raise Http404

    def save_model(self, request: ProviderRequest, obj: Any, form: Any, change: bool) -> None:
        save_record(request.actor, obj, right=self._right)

    def delete_model(self, request: ProviderRequest, obj: Any) -> None:
        delete_record(request.actor, obj, right=self._right)

    def save_formset(self, request: ProviderRequest, form: Any, formset: Any, change: bool) -> None:
        changed = formset.save(commit=False)
        for record in formset.deleted_objects:
            delete_record(request.actor, record, right=self._right)
        for record in changed:
            save_record(request.actor, record, right=self._right)

    @property
    def _right(self) -> Right:
        return self.change_right or Right.ADMINISTER

    # Django's LogEntry is shared by all providers, so nothing is written to it.
    def log_addition(self, *args: Any) -> None:
        return None

    log_change = log_deletions = log_addition
