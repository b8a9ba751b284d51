"""Mounts the token pages in the admin. They are plain staff pages, with none of a model admin's own."""

from django.contrib import admin
from django.urls import URLPattern, path

from billing.api.models import Token
from billing.api.web.views import tokens
from customers.web.admin.base import ProviderAdmin


@admin.register(Token)
class TokenAdmin(ProviderAdmin):
    def get_urls(self) -> list[URLPattern]:
        return [
            path("", tokens.list_tokens, name="api_token_changelist"),
            path("service-account/", tokens.add_account, name="api_service_account_add"),
            path("for/<int:member_id>/", tokens.add_token, name="api_token_create"),
            path("<int:token_id>/revoke/", tokens.revoke, name="api_token_revoke"),
        ]
