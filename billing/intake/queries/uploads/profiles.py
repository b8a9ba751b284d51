"""What importing a file would do to a profile, and a profile in plain words."""

from collections.abc import Mapping
from copy import copy
from typing import Any, NamedTuple

from django.db.models import Q

from billing.intake.models import Profile, Upload, UploadSeries
from billing.intake.queries.uploads.file_names import loosen, simplify
from billing.intake.queries.uploads.option_words import describe_option
from billing.intake.queries.uploads.recognising import Fit, is_anonymous, read_patterns, says_whose
from customers.models import Feed, Series
from customers.values.wording import count_of, list_names

MOST_PATTERNS = 20
CONTENT = ("file_pattern", "other_patterns", "energy_kind", "options", "mapping")
KIND_NAMES = {"schedule": "schedules", "meter": "meter values", "market": "market schedules"}
# Stands in a mapping for a schedule or meter that the import has yet to add.
TO_BE_ADDED = 0

Places = Mapping[str, int | None]


def content_of(profile: Profile) -> dict[str, Any]:
    return {name: getattr(profile, name) for name in CONTENT}


def plan_profile(upload: Upload, stored: Profile, mapping: Places) -> Profile:
    """A profile as it is once an upload's choices are saved in it. What it knows of other files and series stays."""
    profile, fit = copy(stored), Fit(upload)
    profile.file_pattern, *profile.other_patterns = _list_patterns(fit, stored)
    # Only what was chosen for this file is saved, so that an edit of the profile since it was dropped holds.
    is_own = stored.pk is not None and stored.pk == upload.profile_id
    answers = {option: value for option, value in stored.options.items() if ":" in option}
    before = upload.inherited if is_own and upload.inherited else None
    taken = before["options"] if before else {key: stored.options[key] for key in stored.options.keys() - answers}
    chosen = {
        key: upload.options.get(key) for key in taken | upload.options if taken.get(key) != upload.options.get(key)
    }
    # The month is this file's, not the next one's.
    profile.options = {key: value for key, value in (stored.options | chosen).items() if value and key != "month"}
    if not before or before["energy_kind"] != upload.energy_kind:
        profile.energy_kind = upload.energy_kind
    profile.mapping = (
        stored.mapping | dict(mapping) | dict.fromkeys(_list_unsettled(fit, stored, mapping), Profile.ASK_EACH_TIME)
    )
    return profile


def _list_patterns(fit: Fit, stored: Profile) -> list[str]:
    patterns = fit.patterns.get(stored.pk, [])
    if not patterns or (stored.other_patterns is None and len(patterns) > 1):
        return [fit.pattern]
    is_passing = loosen(fit.pattern) != simplify(fit.pattern) and loosen(fit.pattern) in map(loosen, patterns)
    is_taken = any(map(fit.is_named_by, fit.profiles))
    return patterns if is_passing or is_taken or len(patterns) >= MOST_PATTERNS else [*patterns, fit.pattern]


def _list_redirected(stored: Profile, mapping: Places) -> dict[str, str]:
    """The series that are to go elsewhere than they do, with the names of where they go now."""
    moved = {
        name: now for name, pk in mapping.items() if pk is not None and (now := stored.mapping.get(name, pk)) != pk
    }
    in_use = Series.objects.filter(Q(feeds__isnull=False) | Q(index__isnull=False), pk__in=list(moved.values()))
    names = dict(in_use.values_list("pk", "name")) if moved else {}
    return {name: names[pk] for name, pk in moved.items() if pk in names}


def _list_unsettled(fit: Fit, stored: Profile, mapping: Places) -> list[str]:
    """The series that have gone to two places, when neither their names nor the file's can say which is next."""
    unsettled = [name for name in mapping if stored.mapping.get(name) == Profile.ASK_EACH_TIME]
    is_told_apart = fit.is_sure_of(stored) and len(fit.patterns[stored.pk]) == 1 and says_whose(fit.pattern)
    if not is_told_apart and (redirected := _list_redirected(stored, mapping)):
        rows = fit.upload.rows.filter(name__in=list(redirected)).defer("hours")
        unsettled += [row.name for row in rows if is_anonymous(row, redirected[row.name])]
    return unsettled


def list_choices(upload: Upload) -> dict[str, int | None]:
    """Names are matched afresh each time, so a profile keeps only what a person chose."""
    chosen = upload.rows.filter(match__in=(UploadSeries.Match.PERSON, UploadSeries.Match.PROFILE))
    places = chosen.values_list("name", "series", "resource")
    return {name: TO_BE_ADDED if resource_id else series_id for name, series_id, resource_id in places}


def suggest_profile_name(upload: Upload) -> str:
    """Its profile's, unless that would change how other files are read. Never another's, which it would overwrite."""
    if upload.save_as:
        return upload.save_as
    fit = Fit(upload)
    if profile := upload.profile:
        if fit.is_sure_of(profile):
            return profile.name
        choices = list_choices(upload)
        planned = plan_profile(upload, profile, choices)
        altered = dict(planned.options.items() ^ profile.options.items())
        only_adds = all(":" in option and option not in profile.options for option in altered)
        if only_adds and profile.energy_kind in ("", planned.energy_kind) and not _list_redirected(profile, choices):
            return profile.name
    stem = fit.pattern.rsplit(".", 1)[0]
    name = " ".join(stem.translate(str.maketrans("*_-", "   ")).split()).capitalize()[:100].strip()
    return "" if any(one.name == name for one in fit.profiles) else name


def foresee_saving(upload: Upload, name: str) -> list[str]:
    """What importing would change in the stored profile of that name."""
    if (stored := Profile.objects.filter(name=name).first()) is None:
        return []
    before = content_of(stored)
    before["file_pattern"], *before["other_patterns"] = read_patterns([stored])[stored.pk] or [""]
    return describe_changes(before, content_of(plan_profile(upload, stored, list_choices(upload))))


def describe_changes(before: Mapping[str, Any], after: Mapping[str, Any]) -> list[str]:
    """The differences between two of a profile's contents, each without a full stop."""
    said = []
    old, new = ([one["file_pattern"], *(one.get("other_patterns") or ())] for one in (before, after))
    said += [f"It is used for files named {pattern}" for pattern in new if pattern and pattern not in old]
    said += [f"It is no longer used for files named {pattern}" for pattern in old if pattern and pattern not in new]
    for option in before["options"] | after["options"]:
        if (was := before["options"].get(option, "")) != (now := after["options"].get(option, "")):
            label, words = describe_option(option, now)
            said.append(f"{label}: “{words}”" + (f", in place of “{describe_option(option, was)[1]}”" if was else ""))
    if (kind := after["energy_kind"]) != before["energy_kind"]:
        said.append(f"Energy that a file does not label is {f'taken as {KIND_NAMES[kind]}' if kind else 'asked about'}")
    was, now = before["mapping"], after["mapping"]
    moved = [name for name in was | now if was.get(name, "") != now.get(name, "")]
    places = describe_places({name: now[name] for name in moved[:3] if name in now})
    if len(moved) > 3:
        return [*said, f"Where {count_of(len(moved), 'series')} go: {list_names(moved, 3)}"]
    return said + [f"“{name}”: {places[name].words if name in now else 'Matched by its name'}" for name in moved]


class Place(NamedTuple):
    words: str
    is_lost: bool = False


def describe_places(mapping: Places) -> dict[str, Place]:
    """Where each of a profile's series goes."""
    ids = [pk for pk in mapping.values() if pk]
    resources: dict[int, dict[str, None]] = {}
    for series_id, code in Feed.objects.filter(series__in=ids).values_list("series", "resource__code"):
        resources.setdefault(series_id, {})[code] = None
    places: dict[int | None, Place] = {
        None: Place("Left out"),
        Profile.ASK_EACH_TIME: Place("Asked about each time"),
        TO_BE_ADDED: Place("The schedule or meter that this import adds"),
    }
    for pk, kind, name, index in Series.objects.filter(pk__in=ids).values_list("pk", "kind", "name", "index__code"):
        codes = list(resources.get(pk, ()))
        if index:
            places[pk] = Place(f"The price index {index}")
        elif codes:
            places[pk] = Place(f"The {kind} {'' if codes == [name] else f'{name} '}of {list_names(codes)}")
    lost = Place("A series that is no longer in use, so it is matched by its name", is_lost=True)
    return {name: places.get(pk, lost) for name, pk in mapping.items()}
