"""Saved choices, so that the next file of a kind needs none."""

import re
from collections.abc import Mapping

from django.utils import timezone

from billing.intake.models import Profile, Upload
from customers.access.actors import Actor
from customers.access.roles import Right
from customers.access.tenancy import provider_lock
from customers.platform.activity import log

_YEAR, _PART = r"(?:19|20)\d\d", r"[-_. ]?\d\d?"
_MONTH = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    "|nov(?:ember)?|dec(?:ember)?"
)
_DATES = re.compile(
    rf"(?<!\d)(?:{_YEAR}(?:{_PART}){{0,5}}|(?:\d\d?[-_. ]){{1,2}}{_YEAR})(?!\d)|(?<![a-z])(?:{_MONTH})(?![a-z])"
)


def pattern_of(file_name: str) -> str:
    """A name without its dates, or a browser's " (2)". Other numbers stay, since they tell meters apart."""
    return _DATES.sub("*", re.sub(r" ?\(\d+\)", "", file_name.casefold()))[:255]


def recognise_profile(file_name: str) -> Profile | None:
    """The profile that was last saved from a file of the same name but for its dates."""
    return Profile.objects.filter(file_pattern=pattern_of(file_name)).order_by("-saved_at").first()


def save_profile(actor: Actor, upload: Upload, mapping: Mapping[str, int | None]) -> Profile:
    """Save an upload's choices under its `save_as`. What an existing profile knows of other series stays."""
    actor.require(Right.EDIT)
    with provider_lock(actor.provider):
        profile = Profile.objects.filter(name=upload.save_as).first() or Profile(name=upload.save_as)
        before = _content(profile)
        profile.file_pattern, profile.energy_kind = pattern_of(upload.file_name), upload.energy_kind
        # The month is this file's, not the next one's.
        profile.options = {option: value for option, value in upload.options.items() if option != "month"}
        profile.mapping, profile.saved_at = {**profile.mapping, **mapping}, timezone.now()
        was_saved = profile.pk is not None
        profile.save()
        if not was_saved or before != _content(profile):
            summary, after = f"Saved import profile {profile}", _content(profile)
            log(actor, "profile.save", summary, subject=profile, before=before if was_saved else None, after=after)
    return profile


def _content(profile: Profile) -> dict[str, object]:
    return {name: getattr(profile, name) for name in ("file_pattern", "energy_kind", "options", "mapping")}
