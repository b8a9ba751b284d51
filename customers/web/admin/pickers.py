"""Autocompletes. Django's look up whatever was sent in order to show it again, and fail if that is no id."""

import re
from typing import Any

from django.contrib.admin.widgets import AutocompleteMixin, AutocompleteSelect, AutocompleteSelectMultiple


class OnlyIds(AutocompleteMixin):
    def optgroups(self, name: str, value: Any, attr: Any = None) -> Any:
        return super().optgroups(name, [key for key in value if re.fullmatch(r"[0-9]{1,18}", str(key))], attr)


class Picker(OnlyIds, AutocompleteSelect):
    pass


class MultiplePicker(OnlyIds, AutocompleteSelectMultiple):
    pass
