from billing.api.web.protocol.fields import Multiplier, Mwh
from billing.api.web.protocol.filters import ByChoice, ByCode, ById, Search, filters
from billing.api.web.protocol.serializers import CheckedRecord
from billing.api.web.protocol.views import Editable
from customers.models import Feed, Resource, ResourceChange
from customers.models.resources import FLAGS, Technology

TRAITS = ["technology", "capacity_mw", *FLAGS]


class ResourceSerializer(CheckedRecord):
    capacity_mw = Mwh(source="capacity_kw", required=False, allow_null=True)

    class Meta:
        model = Resource
        fields = ["id", "code", "name", "kind", *TRAITS, "testing_start_date", "commercial_operation_date"]


class Resources(Editable):
    """A load or generator. A new one gets a schedule and a meter named after it.

    Its traits hold from the start. For one that changed on a date, add a resource change.
    """

    model = Resource
    serializer_class = ResourceSerializer
    filterset_class = filters(
        code=ByCode(), kind=ByChoice(Resource.Kind), technology=ByChoice(Technology), search=Search()
    )


class ResourceChangeSerializer(CheckedRecord):
    capacity_mw = Mwh(source="capacity_kw", allow_null=True)

    class Meta:
        model = ResourceChange
        fields = ["id", "resource", "start_date", *TRAITS]
        # A change replaces every trait, so one left out would be switched off unseen.
        extra_kwargs = {name: {"required": True} for name in ("technology", *FLAGS)}


class ResourceChanges(Editable):
    """All of a resource's traits from a date on."""

    model = ResourceChange
    serializer_class = ResourceChangeSerializer
    filterset_class = filters(resource=ById())


class FeedSerializer(CheckedRecord):
    multiplier = Multiplier(source="multiplier_ppm", required=False, help_text="1 by default. Negative subtracts.")

    class Meta:
        model = Feed
        fields = ["id", "resource", "series", "multiplier", "start_date", "end_date"]


class Feeds(Editable):
    """Adds a meter or a schedule tag into a resource, between two inclusive dates."""

    model = Feed
    serializer_class = FeedSerializer
    filterset_class = filters(resource=ById(), series=ById())
