from typing import Any

from django import forms

from billing.intake.actions.uploads.mapping import Destination, Use
from billing.intake.models import Profile
from billing.intake.queries.uploads.option_words import describe_options
from billing.intake.queries.uploads.profiles import describe_places
from billing.intake.queries.uploads.recognising import read_patterns
from billing.intake.web.forms.options import OptionFields
from customers.models import Series
from customers.values.wording import count_of
from customers.web.forms.base import PageForm

ASK, FORGET = "ask", "forget"


class ProfileForm(OptionFields):
    takes_month = False

    name = forms.CharField(max_length=100, help_text="A scheduled job that names this profile needs the new name too.")
    file_names = forms.CharField(
        label="Used for files named",
        required=False,
        max_length=6000,
        widget=forms.Textarea({"rows": 3}),
        help_text="One on each line. A * stands only for a date. Paste a file's name, and its dates become *.",
    )
    energy_kind = forms.ChoiceField(
        label="Energy that a file does not label is",
        required=False,
        choices=[
            ("", "Asked about"),
            ("schedule", "Schedules"),
            ("meter", "Meter values"),
            ("market", "Market schedules"),
        ],
    )

    def __init__(self, data: Any, profile: Profile) -> None:
        super().__init__(data, record=profile, saved=profile.options)

    def stored(self) -> dict[str, Any]:
        profile, self.saved = self.record, self.record.options
        return {
            "name": profile.name,
            "file_names": "\n".join(read_patterns([profile])[profile.pk]),
            "energy_kind": profile.energy_kind,
            **{name: profile.options.get(option, "") for name, option in self.option_names.items()},
        }


class PlaceForm(PageForm):
    """Where a profile sends one series."""

    use = forms.ChoiceField(
        label="Use it as",
        widget=forms.RadioSelect,
        choices=[
            *((use.value, use.label) for use in (Use.SCHEDULE, Use.METER, Use.PRICE, Use.LEAVE_OUT)),
            (ASK, "Ask each time"),
            (FORGET, "Forget it: match it by its name, as any other"),
        ],
    )
    target = forms.CharField(
        label="Resource or price index",
        required=False,
        max_length=200,
        help_text="Its code, or the name of one of a resource's schedules or meters.",
        widget=forms.TextInput({"list": "names", "autocomplete": "off"}),
    )

    def __init__(self, data: Any, profile: Profile, name: str) -> None:
        super().__init__(data, record=profile)
        self.series_name = name

    def stored(self) -> dict[str, Any]:
        mapping: dict[str, int | None] = self.record.mapping
        if self.series_name not in mapping:
            return {"use": FORGET, "target": ""}
        if (pk := mapping[self.series_name]) is None or pk == Profile.ASK_EACH_TIME:
            return {"use": ASK if pk else Use.LEAVE_OUT.value, "target": ""}
        if describe_places({"": pk})[""].is_lost:
            return {"use": FORGET, "target": ""}
        series = Series.objects.get(pk=pk)
        return {"use": series.kind, "target": series.index.code if series.kind == Series.Kind.PRICE else series.name}

    @property
    def place(self) -> Destination | int | None:
        use = self.cleaned_data["use"]
        if use in (ASK, FORGET):
            return Profile.ASK_EACH_TIME if use == ASK else None
        return Destination(Use(use), self.cleaned_data["target"])


class DeleteProfileForm(PageForm):
    def stored(self) -> dict[str, Any]:
        profile = self.record
        return {
            "The name": profile.name,
            "The files that it is used for": ", ".join(read_patterns([profile])[profile.pk]),
            "The number of series that it places": count_of(len(profile.mapping), "series"),
            **dict(describe_options(profile.options)),
        }
