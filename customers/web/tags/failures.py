"""A stored failure as sentences, with the Python error in a fold. It cannot stand inside a <p>."""

from django import template
from django.utils.html import format_html

from customers.platform.failures import split_failure
from customers.platform.mail.causes import split_mail_failure

register = template.Library()


@register.filter
def failure(stored: str | None) -> str:
    return _fold(*split_failure(stored or ""))


@register.filter
def mail_failure(stored: str) -> str:
    return _fold(*split_mail_failure(stored))


def _fold(sentences: str, details: str) -> str:
    fold = '<details class="db-technical"><summary>Technical details</summary><code>{}</code></details>'
    return format_html("{}" + (fold if details else ""), sentences, details)
