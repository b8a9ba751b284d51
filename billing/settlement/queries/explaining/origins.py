"""An hour's input values, and the file or person that each came from."""

from dataclasses import dataclass, replace
from datetime import datetime

from billing.settlement.manifest import FrozenFeed, FrozenResource, FrozenSeries
from billing.settlement.queries.inputs import Inputs
from customers.models import Quality, Resource, Source
from customers.models.resources import UNIT_MULTIPLIER
from customers.queries.hourly import Hourly
from customers.values.fine import multiply_parts
from customers.values.units import show_multiplier
from tariffs.models import Agreement

ORIGINS = {"api": "Sent through the API", "edit": "Entered by staff", "revert": "Restored by staff"}
UNNAMED = "shared with another customer"


@dataclass(frozen=True)
class Origin:
    """A file's name or a typed reason can name any customer, so the last four fields are for staff alone."""

    kind: str  # a Source.Kind
    recorded_at: datetime
    file_sha256: str
    source_id: int | None = None
    name: str = ""
    person: str = ""
    reason: str = ""

    @property
    def label(self) -> str:
        return ORIGINS.get(self.kind, self.kind.capitalize())


@dataclass(frozen=True)
class Input:
    name: str
    value: int  # kWh, or 10⁻⁵ $/MWh
    estimated: bool
    origin: Origin
    multiplier_ppm: int = UNIT_MULTIPLIER
    parts: int = 0  # energy's exact value, before the multiplier
    from_tags: bool = False

    @property
    def is_multiplied(self) -> bool:
        return self.multiplier_ppm != UNIT_MULTIPLIER

    @property
    def multiplied_parts(self) -> int:
        return multiply_parts(self.parts, self.multiplier_ppm)

    @property
    def multiplier(self) -> str:
        return show_multiplier(self.multiplier_ppm).replace("-", "−")


class InputReader:
    """Reads the series versions that a run froze for one resource."""

    def __init__(self, inputs: Inputs, resource: FrozenResource, *, customer_id: int, for_staff: bool) -> None:
        self._inputs, self._for_staff = inputs, for_staff
        self._unnamed = set() if for_staff else _named_after_others(resource, customer_id)
        self._origins: dict[int, Origin] = {}

    def hourly(self, series: FrozenSeries | None) -> Hourly | None:
        return self._inputs.hourly(series) if series and series.version_id else None

    def feeds_at(self, feeds: list[FrozenFeed], position: int) -> list[Input]:
        active = [feed for feed in feeds if feed.start <= position < feed.stop]
        self._load({int(hourly.source[position]) for feed in active if (hourly := self.hourly(feed))})
        return [found for feed in active if (found := self.at(feed, position))]

    def at(self, series: FrozenSeries | None, position: int) -> Input | None:
        """None if the hour has no value."""
        hourly = self.hourly(series)
        if series is None or hourly is None or hourly.quality[position] == Quality.MISSING:
            return None
        source_id = int(hourly.source[position])
        self._load({source_id})
        found = Input(
            name=UNNAMED if series.name in self._unnamed else series.name,
            value=int(hourly.value[position]),
            estimated=bool(hourly.quality[position] == Quality.ESTIMATED),
            origin=self._origins[source_id],
        )
        if not isinstance(series, FrozenFeed):
            return found
        parts = int(hourly.parts[position])
        return replace(found, multiplier_ppm=series.multiplier_ppm, parts=parts, from_tags=series.from_tags)

    def _load(self, source_ids: set[int]) -> None:
        for source in Source.objects.filter(pk__in=source_ids - self._origins.keys()).select_related("created_by"):
            private = (source.pk, source.name, str(source.created_by or ""), source.reason) if self._for_staff else ()
            self._origins[source.pk] = Origin(source.kind, source.created_at, source.file_sha256, *private)


def name_feeds(resource: FrozenResource, customer_id: int) -> dict[str, str]:
    """What the customer may be told of each feed's name."""
    unnamed = _named_after_others(resource, customer_id)
    return {feed.name: UNNAMED if feed.name in unnamed else feed.name for feed in resource.feeds}


def _named_after_others(resource: FrozenResource, customer_id: int) -> set[str]:
    """The reading of such a meter is shown, since the bill rests on it, but not whose it is."""
    if not (
        names := {feed.name for feed in (*resource.tags, *resource.meters, *resource.market_feeds)} - {resource.code}
    ):
        return set()
    held = Agreement.objects.filter(customer=customer_id).values("resource")
    return set(Resource.objects.filter(code__in=names).exclude(pk__in=held).values_list("code", flat=True))
