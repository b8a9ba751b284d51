from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse

from billing.audit.actions.verifying import request_verification
from billing.audit.models import Verification
from billing.audit.queries.verifying.checks import CHECKS
from billing.audit.queries.verifying.head import Head
from customers.access.actors import ProviderRequest
from customers.web.forms.base import PageForm
from customers.web.staff import READ, form_page, posted, staff_page, staff_view

LISTED = 20


class VerifyForm(PageForm):
    known_head = forms.CharField(
        label="A known head of the log (optional)",
        required=False,
        max_length=100,
        help_text="SEQUENCE:HASH, from an earlier verification or a bundle's manifest. The log must still hold it.",
    )

    def clean_known_head(self) -> Head | None:
        try:
            return Head.parse(text) if (text := self.cleaned_data["known_head"]) else None
        except ValueError as error:
            raise forms.ValidationError(str(error)) from None


@staff_view()
def list_verifications(request: ProviderRequest) -> HttpResponse:
    def start(chosen: dict[str, Any]) -> str:
        return reverse("audit:verification", args=[request_verification(request.actor, **chosen).pk])

    return form_page(
        request,
        "Verify the records",
        VerifyForm(posted(request)),
        start,
        submit="Verify now",
        template="audit/verify.html",
        verifications=Verification.objects.select_related("requested_by").defer("faults")[:LISTED],
    )


@staff_view(methods=READ)
def show_verification(request: ProviderRequest, verification_id: int) -> HttpResponse:
    verification = get_object_or_404(Verification, pk=verification_id)
    return staff_page(
        request,
        "audit/verification.html",
        "Verification",
        crumbs=[("Verify the records", reverse("audit:verify"))],
        verification=verification,
        waiting=CHECKS[len(verification.findings) :] if verification.is_active else [],
    )
