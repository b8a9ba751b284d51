from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.models import Token
from billing.api.web.protocol.fields import Instant
from billing.api.web.protocol.views import Endpoint
from customers.access.roles import Role


class IdentitySerializer(serializers.Serializer):
    provider = serializers.CharField(help_text="Its short name.")
    timezone = serializers.CharField(help_text="Months and days are counted in it.")
    name = serializers.CharField()
    roles = serializers.ListField(child=serializers.ChoiceField([role.value for role in Role]))
    customers = serializers.ListField(child=serializers.IntegerField(), help_text="Those that it is a user of.")
    expires_at = Instant(allow_null=True)


class Identity(Endpoint):
    model = Token
    serializer_class = IdentitySerializer
    customer_path = "member__customers"

    @extend_schema(summary="Say who the token acts as")
    def me(self, request: Request) -> Response:
        identity = {
            "provider": self.actor.provider.slug,
            "timezone": self.actor.provider.timezone,
            "name": str(self.actor.user),
            "roles": sorted(self.actor.roles),
            "customers": sorted(self.actor.customer_ids),
            "expires_at": self.token.expires_at,
        }
        return Response(self.show(identity))
