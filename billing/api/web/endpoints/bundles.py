from django.http import FileResponse
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from billing.api.web.protocol.filters import ById, filters
from billing.api.web.protocol.schema import a_file
from billing.api.web.protocol.serializers import Record
from billing.api.web.protocol.views import Readable
from billing.folders.actions.bundles.requests import request_bundle
from billing.folders.models import Bundle
from customers.access.roles import Right
from customers.errors import Refused
from customers.platform.files import download_file

OUTCOME = ["requested_at", "state", "percent_done", "failure", "sha256", "size_bytes"]


class BundleSerializer(Record):
    class Meta:
        model = Bundle
        fields = ["id", "run", "with_sources", *OUTCOME]
        read_only_fields = OUTCOME


class Bundles(Readable):
    """A run's audit bundle: a zip from which `deadband replay` recomputes it."""

    model = Bundle
    serializer_class = BundleSerializer
    filterset_class = filters(run=ById())
    write_right = Right.VIEW

    @extend_schema(summary="Start building a run's audit bundle", responses={202: BundleSerializer})
    def create(self, request: Request) -> Response:
        return self.post_once(BundleSerializer, lambda data: self.show(request_bundle(self.actor, **data)), 202)

    @extend_schema(summary="Download a bundle that is ready", responses=a_file("application/zip"))
    @action(detail=True)
    def file(self, request: Request, pk: str) -> FileResponse:
        bundle = self.get_object()
        if bundle.state != Bundle.State.READY:
            raise Refused(bundle.failure or "This bundle is still being built.")
        try:
            return download_file(self.actor.provider, bundle.sha256, bundle.file_name)
        except FileNotFoundError:
            raise Refused("This bundle's file is no longer stored. Ask for a new one.") from None
