import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spreadlens.examples import example_file
from tests.support.api import expect, serving
from tests.support.bookkeeping import at_once
from tests.support.requests import INPUTS, with_spreads

CSV = "date,rate_3m,rate_12m\n2020-01-03,1.5,\n2020-01-10,1.25,2\n"
ROWS = [
    {"date": "2020-01-03", "rate_3m": 1.5, "rate_12m": None},
    {"date": "2020-01-10", "rate_3m": 1.25, "rate_12m": 2.0},
]


@pytest.mark.parametrize(
    "body",
    [
        {"content": CSV},
        {"json": ROWS},
        {"json": {"rows": ROWS}},
        {"files": {"file": ("x.bin", CSV)}},
        {"content": CSV, "headers": {"content-type": "application/x-www-form-urlencoded"}},
    ],
)
def test_a_file_reads_back_however_it_was_sent(api, name, body):
    dataset = expect(201, api.post(f"/v1/datasets?name={name}", **body))
    assert (dataset["rows"], dataset["start"], dataset["end"]) == (2, "2020-01-03", "2020-01-10")
    assert api.read(f"/v1/datasets/{name}/rows") == {"rows": ROWS}


def test_rows_can_be_cut_and_come_in_three_formats(api, name):
    api.upload(name, CSV)
    path = f"/v1/datasets/{name}/rows"
    assert api.read(path, limit=1)["rows"] == api.read(path, end="2020-01-09")["rows"] == ROWS[:1]
    assert api.read(path, offset=1)["rows"] == api.read(path, start="2020-01-04")["rows"] == ROWS[1:]
    for format_, read in (("csv", pd.read_csv), ("parquet", pd.read_parquet)):
        assert read(io.BytesIO(api.get(path, params={"format": format_}).content))["rate_3m"].tolist() == [
            1.5,
            1.25,
        ]


@pytest.mark.parametrize(
    ("query", "ids"),
    [
        ("desk=rates", "ac"),
        ("desk=rates&desk=credit&limit=2&offset=1", "bc"),
        ("desk=rates&tenor=1y", "a"),
        ("coupon=2.50", "bc"),
        ("desk=nobody", ""),
        ("x=1", "a"),
        ("_=1700000000", "abc"),
    ],
)
def test_rows_can_be_filtered_by_any_column(api, name, query, ids):
    api.upload(name, "id,desk,tenor,coupon,x\na,rates,12M,1,1\nb,credit,12M,2.5,2\nc,rates,5Y,2.5,3\n")
    assert (
        "".join(row["id"] for row in expect(200, api.get(f"/v1/datasets/{name}/rows?{query}"))["rows"]) == ids
    )


def test_a_filter_that_the_table_cannot_answer_is_refused(api, name):
    api.upload(name, CSV)
    path = f"/v1/datasets/{name}/rows"
    assert api.read(path, date="2020-01-10")["rows"] == ROWS[1:]
    for query, cause in (
        ("rate_3=1", "rate_3m"),
        ("rate_3m=high", "'high'"),
        ("date=10/01/2020", "cannot hold"),
    ):
        assert cause in expect(422, api.get(f"{path}?{query}"))["detail"]


def test_a_large_table_reads_back_whole(api, name):
    days = pd.bdate_range("1990-01-01", periods=8000)
    table = pd.DataFrame({"date": days, **{f"s{i}": [i + row / 7 for row in range(8000)] for i in range(6)}})
    api.upload(name, table.to_csv(index=False))
    assert [row["s5"] for row in api.read(f"/v1/datasets/{name}/rows")["rows"]] == table["s5"].tolist()


def test_each_upload_is_a_new_version_and_old_ones_stay(api, name):
    first, second = api.upload(name, CSV), api.upload(name, "date,x\n2021-01-01,7\n")
    assert (first["version"], second["version"]) == (1, 2)
    assert api.read(f"/v1/datasets/{name}") == second
    assert api.read(f"/v1/datasets/{name}@1") == api.read(f"/v1/datasets/{first['id']}") == first
    assert api.read("/v1/datasets", name=name)["rows"] == [second, first]
    assert f"'{name}@3'" in expect(404, api.get(f"/v1/datasets/{name}@3"))["detail"]


def test_an_append_adds_and_revises_rows(api, name):
    api.upload(name, CSV)
    api.upload(name, "date,rate_3m,rate_12m\n2020-01-10,1.3,2\n2020-01-17,1,3\n", append=True)
    assert [row["rate_3m"] for row in api.read(f"/v1/datasets/{name}/rows")["rows"]] == [1.5, 1.3, 1]
    assert api.read(f"/v1/datasets/{name}@1/rows")["rows"] == ROWS


def test_appends_at_once_through_two_gateways_lose_nothing(api, idle_settings, name):
    api.upload(name, "date,x\n2020-01-01,0\n")
    with serving(idle_settings) as other:
        at_once(
            lambda i: (api, other)[i % 2].upload(name, f"date,x\n2020-02-{10 + i},{i + 1}\n", append=True), 8
        )
    assert [row["x"] for row in api.read(f"/v1/datasets/{name}/rows")["rows"]] == list(range(9))


def test_a_repeated_upload_with_its_key_makes_one_version(api, name):
    def post(content):
        return api.post(f"/v1/datasets?name={name}", content=content, headers={"Idempotency-Key": name})

    assert {expect(201, reply)["version"] for reply in at_once(lambda _: post(CSV), 4)} == {1}
    assert "different request" in expect(422, post(CSV + "2020-01-17,1,1\n"))["detail"]


def test_a_dataset_is_deleted_only_when_no_job_refers_to_it(api, name):
    api.upload(name, example_file(INPUTS["spreads"]["dataset"]).read_bytes())
    job = api.submit("fit", with_spreads(dataset=name))
    assert job in expect(409, api.delete(f"/v1/datasets/{name}"))["detail"]
    api.post(f"/v1/jobs/{job}/cancel")
    expect(204, api.delete(f"/v1/jobs/{job}"))
    expect(204, api.delete(f"/v1/datasets/{name}"))
    expect(404, api.get(f"/v1/datasets/{name}"))


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"content": b""}, "empty"),
        ({"files": {"other": ("x", CSV)}}, "`file`"),
        ({"content": "date,x\n2020-01-03,1\n2020-01-03,2\n"}, "2020-01-03"),
    ],
)
def test_an_unusable_upload_is_refused_and_stores_nothing(api, name, request_, cause):
    assert cause in expect(422, api.post(f"/v1/datasets?name={name}", **request_))["detail"]
    expect(404, api.get(f"/v1/datasets/{name}"))


@given(
    st.sampled_from([b"", b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", b"[{"]),
    st.binary(max_size=300),
)
def test_arbitrary_bytes_get_a_4xx(api, magic, noise):
    assert api.post("/v1/datasets?name=noise", content=magic + noise).status_code in (413, 422)
