import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from customers.values.packing import Packed, UnreadableArrays

# Built from the format's description, not by Packed. Users' databases hold bytes like these for ever.
STORED = bytes.fromhex(
    "01789c33636060888e562a4bcc294d55d25130d151308ad55188562a2c4dccc92ca984081982"
    "858af34b8b92a18a0c626319189922809a9918989858006b070f8e"
)
DIGEST = "540e2b1ddf633159c58a6595220daaac30ba6b1b44b3ce5c7f71388c1524c636"
SAMPLE = {"value": [0, -1, 1, 300], "quality": [0, 1, 1, 2], "source": [0, 0, 0, 0]}


def unpack(stored):
    return {name: array.tolist() for name, array in Packed(stored).items()}


def test_a_stored_sample_still_reads_and_keeps_its_digest():
    assert unpack(STORED) == SAMPLE
    assert Packed(STORED).digest == Packed.of({name: np.array(row) for name, row in SAMPLE.items()}).digest == DIGEST


@given(st.lists(st.tuples(st.integers(-(2**63), 2**63 - 1), st.integers(-300, 300), st.booleans()), max_size=50))
def test_any_integers_come_back_the_same(rows):
    types = {"wide": np.int64, "narrow": np.int16, "flag": np.bool_}
    arrays = {name: np.array([row[n] for row in rows], dtype) for n, (name, dtype) in enumerate(types.items())}
    assert unpack(Packed.of(arrays).stored) == {name: array.tolist() for name, array in arrays.items()}


def test_the_extremes_come_back_the_same():
    extremes = [-(2**63), 2**63 - 1]
    assert unpack(Packed.of({"value": np.array(extremes)}).stored) == {"value": extremes}


def test_floats_are_refused():
    with pytest.raises(TypeError):
        Packed.of({"value": np.array([1.0])})


def test_changing_an_array_that_was_read_changes_nothing_stored():
    packed = Packed(STORED)
    packed["value"][0] = 9
    assert packed["value"][0] == 0


@pytest.mark.parametrize(
    ("stored", "message"), [(b"\x02" + STORED[1:], "format"), (STORED[:-5], "damaged")], ids=["newer", "cut"]
)
def test_what_cannot_be_read_is_named(stored, message):
    with pytest.raises(UnreadableArrays, match=message):
        unpack(stored)
