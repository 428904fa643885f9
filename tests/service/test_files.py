"""Users' files through a real service: read as the library reads them, or refused with a 4xx."""

import gzip
import json

import numpy as np
import pytest

from tests.spreadlens.intake.test_formats import CLEAN, CSV, FRAME, RECORDS, ROWS, far_corner
from tests.spreadlens.intake.test_properties import damaged
from tests.spreadlens.intake.writers import ods, swollen_xlsx, xls, xlsx
from tests.support.api import expect

pytestmark = pytest.mark.slow

FORMS = {
    "csv": CSV.encode,
    "utf-16 with tabs": lambda: CSV.replace(",", "\t").encode("utf-16"),
    "gzip": lambda: gzip.compress(CSV.encode(), mtime=0),
    "json": lambda: json.dumps(RECORDS).encode(),
    "parquet": FRAME.to_parquet,
    "xlsx": lambda: xlsx(One=ROWS),
    "xls": lambda: xls(One=ROWS),
    "ods": lambda: ods(One=ROWS),
}


def post(live, name, data, **options):
    return live.post("/v1/datasets", params={"name": name, **options}, content=data)


@pytest.mark.parametrize("form", FORMS)
def test_each_format_is_told_by_its_content(live, name, form):
    dataset = live.upload(name, FORMS[form]())
    assert (dataset["start"], dataset["end"]) == (CLEAN["date"][0], CLEAN["date"][-1])
    assert dataset["notes"]
    assert live.read(f"/v1/datasets/{name}/rows")["rows"] == RECORDS


@pytest.mark.parametrize(
    ("data", "option", "value", "row"),
    [
        (b"date,a\n03/04/2012,1", "date_format", "DD/MM/YYYY", {"date": "2012-04-03", "a": 1}),
        (b"date\ta\n2012-04-03\t1,214", "decimal", ".", {"date": "2012-04-03", "a": 1214}),
        (
            "date,국고채\n2012-04-03,1".encode("cp949"),
            "encoding",
            "cp949",
            {"date": "2012-04-03", "국고채": 1},
        ),
        (xlsx(A=[["date", "a"], *ROWS[1:]], B=ROWS), "sheet", "B", RECORDS[0]),
    ],
    ids=["date_format", "decimal", "encoding", "sheet"],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(live, name, data, option, value, row):
    assert [error["field"] for error in expect(422, post(live, name, data))["errors"]] == [option]
    live.upload(name, data, **{option: value})
    assert live.read(f"/v1/datasets/{name}/rows")["rows"][0] == row


def test_arbitrary_bytes_get_a_4xx(live, name):
    rng = np.random.default_rng(0)
    starts = [b"", b"\xff\xfe", b"[{", b"date,a\n", *(make()[:8] for make in FORMS.values())]
    for start in starts * 4:
        reply = post(live, name, start + rng.bytes(rng.choice([1, 100, 10_000])))
        assert reply.status_code in (413, 422), reply.text
    expect(404, live.get(f"/v1/datasets/{name}"))


def test_a_damaged_file_is_read_or_refused(live, name):
    rng = np.random.default_rng(0)
    for data in [make() for make in FORMS.values()] * 6:
        reply = post(live, name, damaged(data, rng))
        assert reply.status_code in (201, 413, 422), reply.text


@pytest.mark.parametrize(
    "make", [lambda: swollen_xlsx(megabytes=1025), far_corner], ids=["swollen", "sparse"]
)
def test_a_workbook_that_unpacks_past_the_limit_is_refused_and_the_service_goes_on(live, name, make):
    assert "limit" in expect(413, post(live, name, make()))["detail"]
    assert live.upload(name, CSV)["version"] == 1
