import pytest

from billing.settlement.models import Event
from billing.settlement.models.event_kinds import EVENT_KINDS
from tariffs.definitions import shipped_definitions

QUANTITIES_KWH = {"whole": None, "less": -1500, "more": 1500}


def test_the_released_kinds_keep_their_stored_values():
    assert Event.Kind.values[:5] == ["directive", "spill", "intentional", "constraint", "return_energy"]


@pytest.mark.parametrize("kind", EVENT_KINDS.values(), ids=EVENT_KINDS)
def test_a_kind_has_all_its_words_and_every_tariff_can_say_whether_it_has_a_clause(kind):
    assert kind.whole_days or (kind.add and kind.intro)
    assert bool(kind.directions) == bool(kind.direction_label)
    for direction in kind.directions:
        for text in (kind.describe(QUANTITIES_KWH[direction]), kind.explain(QUANTITIES_KWH[direction])):
            assert (" 1.500 MWh" in text) == (direction != "whole")
    for definition in shipped_definitions().values():
        assert isinstance(definition.clause_for_event(kind.value), str | None)
