import io
import json
import zipfile
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spreadlens.archive import pack, unpack
from spreadlens.arrays import Array
from spreadlens.markets.tenors import Tenor


@dataclass(frozen=True)
class Earlier:
    tenors: tuple[Tenor, ...]
    weights: dict[str, Array]
    rival: Tenor | None


@dataclass(frozen=True)
class Later(Earlier):
    added: float = 1.5


def test_an_estimate_comes_back_typed_even_after_its_class_gained_a_field():
    stored = pack(Earlier((Tenor(1, "12M"),), {"$": np.array([0.1, np.nan])}, Tenor(2, "2Y")))
    back = unpack(stored, Later)
    assert (back.tenors[0].label, back.rival, back.added) == ("12M", Tenor(2, "2Y"), 1.5)
    np.testing.assert_array_equal(back.weights["$"], [0.1, np.nan])


@given(
    st.recursive(
        st.none() | st.integers() | st.floats(allow_nan=False) | st.text(),
        lambda inner: st.lists(inner) | st.dictionaries(st.text("$a"), inner),
    )
)
def test_plain_values_come_back_equal(value):
    assert unpack(pack(value)) == value


@given(st.lists(st.tuples(st.floats(), st.none() | st.text(), st.booleans(), st.dates()), min_size=1))
def test_a_table_comes_back_cell_for_cell(rows):
    table = pd.DataFrame(rows, columns=["$", "text", "flag", "date"]).astype(
        {"date": "datetime64[s]", "text": "str"}
    )
    pd.testing.assert_frame_equal(unpack(pack(table)).astype({"text": "str"}), table, check_exact=True)


def test_what_would_need_a_pickle_is_refused():
    with pytest.raises(ValueError, match="allow_pickle"):
        pack(np.array([object()]))
    with pytest.raises(TypeError, match="'mixed'"):
        pack(pd.DataFrame({"mixed": [1.0, "one"]}))


def test_a_later_format_is_refused_rather_than_misread():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("document.json", json.dumps({"format": 99, "value": 1}))
    with pytest.raises(RuntimeError, match="upgrade"):
        unpack(buffer.getvalue())
