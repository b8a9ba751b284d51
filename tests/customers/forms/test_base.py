"""Every form is built on the one base."""

import re
from pathlib import Path

from django import forms
from django.urls import get_resolver

from customers.web.forms.base import PageForm

ROOT = Path(__file__).parents[3]
PACKAGES = ("billing", "customers", "tariffs")


def subclasses(parent):
    return {kind for child in parent.__subclasses__() for kind in (child, *subclasses(child))}


def test_every_form_of_ours_is_a_page_form():
    assert get_resolver().url_patterns  # loads every view
    ours = {form for form in subclasses(forms.BaseForm) if form.__module__.startswith(PACKAGES)}
    from_allauth = {form for form in ours if form.__base__.__module__.startswith("allauth.")}
    assert len(ours) > 50
    assert [form for form in ours - from_allauth if not issubclass(form, PageForm)] == []


def test_no_view_makes_a_bare_form():
    files = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    assert [path for path in files if re.search(r"forms\.(Model)?Form\(", path.read_text())] == []
