"""A table stored as changes reads back exactly as one stored whole."""

import hashlib

import numpy as np
import pandas as pd
import pytest

from spreadlens.archive import addition, pack, unpack


def extended(data, table):
    added = addition(data, table, hashlib.sha256(pack(table)).hexdigest())
    assert added is not None
    pd.testing.assert_frame_equal(unpack(data + added), unpack(pack(table)), check_exact=True)
    return data + added


def series(days, **columns):
    return pd.DataFrame({"date": np.asarray(days).astype("datetime64[D]").astype("datetime64[s]"), **columns})


@pytest.mark.parametrize("seed", range(4))
def test_any_run_of_additions_revisions_and_new_columns(seed):
    random = np.random.default_rng(seed)
    days = iter(random.permutation(5000))
    values = np.array([np.nan, 0.0, -0.0, np.inf, 1e-310, 1.25, -3.1])
    words = np.array([None, "é", "line\nbreak", "$", "", "b"], dtype=object)

    def cells(column, size):
        pool = values if column.startswith("x") else words
        return pd.Series(random.choice(pool, size), dtype=pool.dtype).to_numpy()

    table = series([next(days)], x=[1.0], t=np.array(["a"], dtype=object))
    data = pack(table)
    for step in range(20):
        rows = random.integers(4)
        new = series(
            [next(days) for _ in range(rows)], **{name: cells(name, rows) for name in table.columns[1:]}
        )
        table = pd.concat([table, new], ignore_index=True)
        table = table.sort_values("date", ignore_index=True) if seed % 2 else table
        name = random.choice(table.columns[1:])
        table.loc[random.integers(len(table)), name] = cells(name, 1)[0]
        if step % 6 == 5:
            name = f"{random.choice(['x', 't'])}{step}"
            table[name] = cells(name, len(table))
        data = extended(data, table)


def test_a_column_may_change_its_type():
    data = pack(pd.DataFrame({"bond": ["a"], "size": [5], "note": [np.nan]}))
    data = extended(data, pd.DataFrame({"bond": ["a", "b"], "size": [5.0, 0.5], "note": [None, "late"]}))
    extended(data, pd.DataFrame({"bond": ["a", "b"], "size": ["5", "1MM+"], "note": [0.0, 2.0]}))


@pytest.mark.parametrize("change", ["last", "first", "revision", "nothing"])
def test_a_change_is_as_small_wherever_it_falls(change):
    random = np.random.default_rng(0)
    whole = series(range(5000), **{f"x{n}": random.normal(size=5000) for n in range(10)})
    before = {"last": whole[:-1], "first": whole[1:]}.get(change, whole).copy()
    if change == "revision":
        before.loc[17, "x3"] = 0.0
    assert len(extended(pack(before), whole)) - len(pack(before)) < 250


@pytest.mark.parametrize(
    "after",
    [series([1], x=[1.0]), series([1, 2], y=[1.0, 2.0]), series([1, 2], x=[1.0, 2.0], flag=[True, False])],
)
def test_what_is_no_addition_is_stored_whole(after):
    assert (
        addition(pack(series([1, 2], x=[1.0, 2.0])), after, hashlib.sha256(pack(after)).hexdigest()) is None
    )


def test_an_addition_that_does_not_read_back_is_not_used():
    assert addition(pack(series([1], x=[1.0])), series([1, 2], x=[1.0, 2.0]), "0" * 64) is None
