"""The base of every model admin: rights come from the role, and saving goes through use cases."""

import re
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from django import forms
from django.contrib import messages
from django.contrib.admin import ModelAdmin, ShowFacets, TabularInline
from django.contrib.admin.utils import unquote
from django.db import models
from django.db.models.deletion import get_candidate_relations_to_delete
from django.http import Http404, HttpResponse, HttpResponseRedirect
from django.urls import URLPattern, reverse
from django.utils.text import capfirst

from customers.access.actors import ProviderRequest
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.actions.checking import Way, check_records, rules_for
from customers.actions.records import enter_record, remove_record, save_records
from customers.errors import Refused, Remark
from customers.fields import MonthField, ScaledField
from customers.form_fields import DateInput, MonthInput
from customers.values.wording import label_of
from customers.web.admin.conflicts import StoredWithRows
from customers.web.admin.pickers import Picker
from customers.web.admin.quantities import scaled_column, scaled_fields
from customers.web.forms.base import PageModelForm
from customers.web.forms.conflicts import hidden_input
from customers.web.repeats import answer_once
from customers.web.staff import show_warnings

MAX_SEARCH_CHARACTERS = 200


def refusable(form: type, request: Any) -> type:
    """The form on the base form, with the refusal (if any) that an earlier try at this request met."""
    return type(form.__name__, (form, PageModelForm), {"refused": getattr(request, "refused", {})})


class RoleRules:
    """`change_right` is what it takes to add, change or delete. None makes the admin read-only."""

    model: Any
    change_right: Right | None = Right.EDIT
    formfield_overrides = {
        ScaledField: {"widget": forms.TextInput},
        MonthField: {"widget": MonthInput},
        models.DateField: {"widget": DateInput},
    }
    view_on_site = False

    def formfield_for_dbfield(self, db_field: Any, request: ProviderRequest, **kwargs: Any) -> Any:
        field = super().formfield_for_dbfield(db_field, request, **kwargs)  # type: ignore[misc]
        if field and hasattr(field.widget, "can_delete_related"):
            # Beside a choice, these look as if they changed the choice, but they change the thing chosen.
            field.widget.can_change_related = field.widget.can_delete_related = False
        return field

    def formfield_for_foreignkey(self: Any, db_field: Any, request: ProviderRequest, **kwargs: Any) -> Any:
        if db_field.name in self.get_autocomplete_fields(request):
            kwargs.setdefault("widget", Picker(db_field, self.admin_site))
        field = super().formfield_for_foreignkey(db_field, request, **kwargs)  # type: ignore[misc]
        field.label_from_instance = label_of
        field.empty_label = field.empty_label and ("Choose one" if field.required else "None")
        return field

    def formfield_for_choice_field(self, db_field: Any, request: ProviderRequest, **kwargs: Any) -> Any:
        blank = [("", "Not given" if db_field.blank else "Choose one")]
        kwargs.setdefault("choices", db_field.get_choices(db_field.blank or not db_field.has_default(), blank))
        return super().formfield_for_choice_field(db_field, request, **kwargs)  # type: ignore[misc]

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


class ProviderInline(RoleRules, TabularInline):  # type: ignore[misc]
    extra = 0

    def get_formset(self, request: ProviderRequest, obj: Any = None, **kwargs: Any) -> Any:
        formset = super().get_formset(request, obj, **kwargs)
        formset.form = refusable(formset.form, request)
        return formset


class ProviderAdmin(RoleRules, ModelAdmin):  # type: ignore[misc]
    actions: Any = None
    list_per_page = 50
    list_max_show_all = 0
    show_facets = ShowFacets.NEVER
    empty_value_display = "–"
    has_table = False  # its records can be imported and exported
    above_form = ""  # a template
    overview = ""  # the route of a record's own page, if it has one
    change_list_template = "staff/records.html"
    change_form_template = "staff/record.html"
    delete_confirmation_template = "staff/delete.html"

    def get_urls(self) -> list[URLPattern]:
        # The activity log is the only history; the unnamed route is a redirect for old addresses.
        return [url for url in super().get_urls() if url.name and not url.name.endswith("_history")]

    def get_list_display(self, request: ProviderRequest) -> list[Any]:
        scaled = scaled_fields(self.model)
        return [scaled_column(scaled[name]) if name in scaled else name for name in super().get_list_display(request)]

    def lookup_allowed(self, lookup: str, value: str, request: Any = None) -> bool:
        """Django takes any filter on a model's own columns from the address, and some fail in the database."""
        bad_year = re.search(r"__(iso_)?year(__|$)", lookup) and not re.fullmatch(r"[12][0-9]{3}", str(value))
        fails = bad_year or lookup.endswith("regex") or re.fullmatch(r"(.*,)?\s*[-+]?\d{19,}\s*(,.*)?", str(value))
        return not fails and super().lookup_allowed(lookup, value, request)

    def get_search_results(self, request: ProviderRequest, queryset: Any, search_term: str) -> Any:
        return super().get_search_results(request, queryset, search_term[:MAX_SEARCH_CHARACTERS])

    def get_form(self, request: ProviderRequest, obj: Any = None, change: bool = False, **kwargs: Any) -> Any:
        return refusable(super().get_form(request, obj, change, **kwargs), request)

    def changelist_view(self, request: Any, extra_context: Any = None) -> HttpResponse:
        # A filter that is left at "All" is sent blank.
        request.GET = query = request.GET.copy()
        for name in [name for name, value in query.items() if not value]:
            del query[name]
        return super().changelist_view(request, {"title": self._list_crumb()[0], **(extra_context or {})})

    def render_change_form(self, request: Any, context: dict[str, Any], *args: Any, **kwargs: Any) -> HttpResponse:
        # A refused form leaves what was typed on the instance, so the page's header reads the stored row.
        record = context["original"] and self.get_queryset(request).get(pk=context["original"].pk)
        crumbs = self._crumbs(record)
        if record is None:
            title = f"New {self.opts.verbose_name}"
        else:
            title = ("Edit" if self.may_change(request) else "Details") if self.overview else str(record)
        shown = [] if context["is_popup"] else crumbs
        context |= {"original": record, "title": title, "subtitle": None, "crumbs": shown, "cancel_url": crumbs[-1][1]}
        return super().render_change_form(request, context, *args, **kwargs)

    def response_post_save_change(self, request: Any, obj: Any) -> HttpResponseRedirect:
        if self.overview:
            return HttpResponseRedirect(reverse(self.overview, args=[obj.pk]))
        return super().response_post_save_change(request, obj)

    def _list_crumb(self) -> tuple[str, str]:
        address = reverse(f"admin:{self.opts.app_label}_{self.opts.model_name}_changelist")
        return capfirst(str(self.opts.verbose_name_plural)), address

    def _crumbs(self, record: Any) -> list[tuple[str, str]]:
        own = [(record.label, reverse(self.overview, args=[record.pk]))] if record and self.overview else []
        return [self._list_crumb(), *own]

    def changeform_view(
        self, request: Any, object_id: str | None = None, form_url: str = "", extra_context: Any = None
    ) -> HttpResponse:
        def view() -> HttpResponse:
            stored = self._read_stored(request, object_id)
            request.POST = request.POST.copy()
            if stored and (conflict := stored.reconcile(request.POST)):
                request.refused = {None: Refused(conflict)}
            context = {"opened_with": hidden_input(stored.token()) if stored else "", **(extra_context or {})}
            return super(ProviderAdmin, self).changeform_view(request, object_id, form_url, context)

        try:
            response = self._under_lock(request, view)
        except Refused as refusal:
            # All is rolled back. The same form again, now failing on the refusal, keeps what was typed.
            request.refused = getattr(request, "refused", {None: refusal})
            return self._under_lock(request, view)
        closes_popup = "popup_response_data" in getattr(response, "context_data", ())
        return answer_once(response) if closes_popup else response

    def delete_view(self, request: ProviderRequest, object_id: str, extra_context: Any = None) -> HttpResponse:
        def view() -> HttpResponse:
            stored = self._read_stored(request, object_id)
            if stored and (conflict := stored.reconcile(request.POST.copy(), has_fields=False)):
                raise Refused(conflict)
            context = {"opened_with": hidden_input(stored.token()) if stored else "", **(extra_context or {})}
            if record := stored and self.get_object(request, unquote(object_id)):
                context |= {"title": "Delete", "crumbs": self._crumbs(record)}
                context["refusals"] = rules_for(request.actor, [record], Way.FORM).judge_removal().refusals
            return super(ProviderAdmin, self).delete_view(request, object_id, context)

        try:
            return self._under_lock(request, view)
        except Refused as refusal:
            messages.error(request, refusal.message)
            return HttpResponseRedirect(request.get_full_path())

    def _under_lock(self, request: ProviderRequest, view: Callable[[], HttpResponse]) -> HttpResponse:
        """The form is validated under the same lock as the save, so what it checked still holds."""
        with provider_lock(request.actor.provider) if request.method == "POST" else nullcontext():
            return view()

    def _read_stored(self, request: ProviderRequest, object_id: str | None) -> StoredWithRows | None:
        record = self.get_object(request, unquote(object_id)) if object_id and self.may_change(request) else None
        return record and StoredWithRows(self, request, record)

    def get_deleted_objects(self, objs: Any, request: ProviderRequest) -> tuple[Any, ...]:
        """Counts what depends on a record. Django would load and list it all: years of results, perhaps."""
        going, keeping = [], []
        relation: Any
        for relation in get_candidate_relations_to_delete(self.model._meta):
            model = relation.related_model
            if model._meta.auto_created:
                continue
            if count := model._base_manager.filter(**{f"{relation.remote_field.name}__in": objs}).count():
                noun = model._meta.verbose_name if count == 1 else model._meta.verbose_name_plural
                if relation.on_delete is models.CASCADE:
                    going.append(f"{count:,} {noun}")
                elif relation.on_delete is models.PROTECT:
                    keeping.append(f"{count:,} {noun}")
        return going, {}, set(), keeping

    def _get_obj_does_not_exist_redirect(self, request: ProviderRequest, opts: Any, object_id: str) -> HttpResponse:
        raise Http404

    def save_model(self, request: ProviderRequest, obj: Any, form: Any, change: bool) -> None:
        form.warnings = enter_record(request.actor, obj, Way.FORM, right=self._right)

    def save_related(self, request: ProviderRequest, form: Any, formsets: Any, change: bool) -> None:
        super().save_related(request, form, formsets, change)
        # Only now, since a refused row undoes the save.
        show_warnings(request, form.instance, form.warnings)

    def delete_model(self, request: ProviderRequest, obj: Any) -> None:
        show_warnings(request, obj, remove_record(request.actor, obj, Way.FORM, right=self._right))

    def save_formset(self, request: Any, form: Any, formset: Any, change: bool) -> None:
        changed = formset.save(commit=False)
        for record in formset.deleted_objects:
            self.delete_model(request, record)
        rows = list(zip(formset.saved_forms, check_records(request.actor, changed, Way.FORM), strict=True))
        if refused := {row.prefix: Refused.because(verdict.refusals) for row, verdict in rows if verdict.refusals}:
            request.refused = refused
        for verdict in save_records(request.actor, changed, Way.FORM, right=self._right):
            form.warnings += [Remark("", message) for _, message in verdict.warnings]

    @property
    def _right(self) -> Right:
        return self.change_right or Right.ADMINISTER

    # Django's LogEntry is shared by all providers, so nothing is written to it.
    def log_addition(self, *args: Any, **kwargs: Any) -> Any:
        return None

    log_change = log_deletions = log_addition
