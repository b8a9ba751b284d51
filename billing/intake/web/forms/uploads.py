from collections.abc import Mapping
from typing import Any

from django import forms

from billing.intake.actions.uploads.mapping import NEW_FEED_KINDS, Destination, Use
from billing.intake.models import Profile
from billing.intake.queries.matching import has_market_schedules
from billing.intake.queries.uploads.recognising import recognise_profile
from billing.intake.web.forms.options import OptionFields
from customers.fields import MultiplierField
from customers.form_fields import ScaledFormField
from customers.models.resources import UNIT_MULTIPLIER
from customers.web.forms.base import PageForm
from customers.web.forms.fields import DayField, ReasonField


class FileForm(PageForm):
    file = forms.FileField(label="Data file", max_length=255)
    profile = forms.ChoiceField(required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        saved = list(Profile.objects.values_list("pk", "name"))
        self.has_profiles = bool(saved)
        choices = [("", "Recognise it by the file's name"), ("none", "None"), *saved]
        self.fields["profile"].choices = choices  # type: ignore[attr-defined]

    def find_profile(self) -> Profile | None:
        choice = self.cleaned_data["profile"]
        if not choice:
            return recognise_profile(self.cleaned_data["file"].name)
        return None if choice == "none" else Profile.objects.filter(pk=choice).first()


class RevisionForm(PageForm):
    """Carries the revision of the upload that the page showed."""

    revision = forms.IntegerField(widget=forms.HiddenInput, min_value=0, max_value=10**9)


class OptionsForm(RevisionForm, OptionFields):
    def __init__(self, data: Any, *, initial: Mapping[str, str]) -> None:
        super().__init__(data, saved=initial)


class ConfirmForm(RevisionForm):
    save_as = forms.CharField(
        label="Save these choices as a profile",
        required=False,
        max_length=100,
        help_text="The next file with a name like this one's is then read and mapped the same way.",
    )
    reason = ReasonField(
        label="Note", required=False, widget=forms.TextInput, help_text="Say why, if this corrects earlier data."
    )


class MappingForm(RevisionForm):
    use = forms.ChoiceField(label="Use it as", widget=forms.RadioSelect)
    target = forms.CharField(required=False, max_length=200)
    feed_name = forms.CharField(label="Name of the schedule or meter", required=False, max_length=200)
    multiplier_ppm = ScaledFormField(
        label="Multiplier",
        places=MultiplierField.places,
        limit=MultiplierField.limit,
        required=False,
        initial=UNIT_MULTIPLIER,
        help_text="Negative subtracts it.",
    )
    start_date = DayField(label="First day", required=False)
    end_date = DayField(
        label="Last day",
        required=False,
        help_text="Within its dates it needs a value in every hour. Outside them a schedule counts as zero.",
    )

    def __init__(self, data: Any, *, is_price: bool, **kwargs: Any) -> None:
        super().__init__(data, **kwargs)
        uses = [(use, label) for use, label in Use.choices if use == Use.LEAVE_OUT or is_price == (use == Use.PRICE)]
        uses = [pair for pair in uses if pair[0] != Use.MARKET or has_market_schedules()]
        self.fields["use"].choices = uses  # type: ignore[attr-defined]
        target = self.fields["target"]
        target.label = "Price index" if is_price else "Resource"
        target.help_text = "Its code." if is_price else "Its code, or the name of one of its schedules or meters."
        target.widget.attrs |= {"list": "names", "autocomplete": "off"}

    @property
    def destination(self) -> Destination:
        given = self.cleaned_data
        if given["use"] not in NEW_FEED_KINDS:
            return Destination(Use(given["use"]), given["target"])
        multiplier_ppm = UNIT_MULTIPLIER if given["multiplier_ppm"] is None else given["multiplier_ppm"]
        dates = given["start_date"], given["end_date"]
        return Destination(Use(given["use"]), given["target"], given["feed_name"], multiplier_ppm, *dates)
