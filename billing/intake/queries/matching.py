"""Finds where a file's series belong, by their names. When in doubt it finds nothing."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from billing.intake.models import Profile, UploadSeries
from billing.intake.reading import FileSeries
from customers.models import Feed, Series
from customers.models.resources import UNIT_MULTIPLIER
from tariffs.models import PriceIndex, TariffVersion

Kind, Match = Series.Kind, UploadSeries.Match

KIND_WORDS = {
    Kind.SCHEDULE: {"schedule", "schedules", "scheduled", "sched", "tag", "tagged", "etag", "basepoint"},
    Kind.METER: {"meter", "meters", "metered", "actual", "actuals", "measured"},
}
# Only for a provider that settles by interval. "Market schedule" is no schedule.
MARKET_WORDS = {"market", "fmm", "rtpd", "instructed", "dispatch", "dispatched"}
FILLER_WORDS = {"mwh", "kwh", "mw", "kw", "energy", "value", "price", "lmp", "usd"}.union(*KIND_WORDS.values())
Named = FileSeries | UploadSeries


def list_words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.casefold())


class SeriesFinder:
    """Knows each tag, meter and index in use by its own name, and a resource's only tag or meter by the resource's."""

    def __init__(self) -> None:
        # By how closely a name must agree, then by name and kind. An earlier table wins.
        self._tables: list[dict[tuple[str, str], set[int]]] = [defaultdict(set) for _ in range(4)]
        self._kinds: dict[int, str] = {}
        by_resource = defaultdict(set)
        in_use = Feed.objects.filter(series__derived=None)  # no file writes to what tags give
        columns = ("series", "series__kind", "series__name", "multiplier_ppm", "resource__code", "resource__name")
        for series_id, kind, name, multiplier_ppm, *resource in in_use.values_list(*columns):
            self._add(0, name, kind, series_id)
            by_resource[kind, *resource].add((series_id, multiplier_ppm))
        for (kind, *names), feeds in by_resource.items():
            series_id, multiplier_ppm = feeds.pop()
            for name in names if not feeds and multiplier_ppm == UNIT_MULTIPLIER else ():
                self._add(1, name, kind, series_id)
        self._market_words = MARKET_WORDS if has_market_schedules() else set()
        for series_id, code, name in PriceIndex.objects.values_list("series", "code", "name"):
            self._add(0, code, Kind.PRICE, series_id)
            self._add(1, name, Kind.PRICE, series_id)

    def _add(self, rank: int, name: str, kind: str, series_id: int) -> None:
        self._kinds[series_id] = kind
        self._tables[rank][name, kind].add(series_id)
        self._tables[rank + 2][" ".join(list_words(name)), kind].add(series_id)

    def find(self, name: str, kind: str) -> int | None:
        loose = " ".join(list_words(name))
        for table, key in zip(self._tables, (name, name, loose, loose), strict=True):
            if key and (found := table.get((key, kind))):
                return next(iter(found)) if len(found) == 1 else None
        return None

    def match(self, found: Named, saved: Mapping[str, int | None], energy_kind: str) -> tuple[str, int | None]:
        """How it was matched, and to which series. A profile's `saved` choices come first."""
        if saved.get(found.name) == Profile.ASK_EACH_TIME:
            return Match.NONE, None
        if found.name in saved:
            kind = self._kinds.get(series_id := saved[found.name] or 0)
            if not series_id or (kind and found.is_price == (kind == Kind.PRICE)):
                return Match.PROFILE, series_id or None
        candidates, is_stated = self.find_candidates(found)
        if energy_kind and not is_stated:
            candidates = {kind: pk for kind, pk in candidates.items() if kind == energy_kind}
        return (Match.NAME, candidates.popitem()[1]) if len(candidates) == 1 else (Match.NONE, None)

    def find_candidates(self, found: Named) -> tuple[dict[str, int], bool]:
        """The series of each kind that this could be, and whether the file itself says which kind it is."""
        for name in _list_names(found, FILLER_WORDS | self._market_words):
            kinds = [Kind.PRICE] if found.is_price else [*KIND_WORDS, Kind.MARKET]
            candidates = {kind.value: pk for kind in kinds if (pk := self.find(name, kind))}
            if candidates:
                rest = list_words(f"{found.label} {found.column}")
                for word in set(list_words(name)) & set(rest):
                    rest.remove(word)
                stated = [kind for kind, words in KIND_WORDS.items() if words.intersection(rest)]
                if self._market_words.intersection(rest) and Kind.METER not in stated:
                    stated = [Kind.MARKET]
                if len(stated) == 1 and not found.is_price:
                    return {kind: pk for kind, pk in candidates.items() if kind == stated[0]}, True
                return candidates, found.is_price
        return {}, False


def _list_names(found: Named, fillers: set[str]) -> Iterator[str]:
    """The whole name, then shorter ones without the units and words such as "actual" at either end."""
    yield found.name
    yield (own := found.label or found.column)
    words = list_words(own)
    while words and words[-1] in fillers:
        words.pop()
        yield " ".join(words)
    while words and words[0] in fillers:
        words.pop(0)
        yield " ".join(words)


def has_market_schedules() -> bool:
    """Whether that kind of series is offered: as soon as a tariff could use one, lest it be taken for a schedule."""
    by_interval = TariffVersion.objects.filter(instructed_price_index__isnull=False)
    return by_interval.exists() or Series.objects.filter(kind=Kind.MARKET).exists()
