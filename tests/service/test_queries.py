"""Query parameters that a route does not take, and what an upload says of its columns."""

import pytest

from tests.support.api import expect

CSV = "date,IT 10Y,3 Mo,VIX\n2024-01-05,3.9,3.5,14\n"


def test_a_misspelt_append_replaces_nothing(api, name):
    expect(201, api.post(f"/v1/datasets?name={name}", content=CSV))
    refused = expect(422, api.post(f"/v1/datasets?name={name}&apend=true", content=CSV))
    assert "Did you mean `append`?" in refused["detail"]
    assert refused["errors"][0]["field"] == "apend"
    assert api.read(f"/v1/datasets/{name}")["version"] == 1


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("/v1/jobs?Status=failed", "`status`"),
        ("/v1/jobs?sort=asc", "It takes 'status'"),
        ("/v1/jobs?after=1700000000", "no such query parameter"),
        ("/v1/jobs?status=failed&status=queued", "twice"),
        ("/v1/jobs/x/report?format=pdf", "It takes none"),
        ("/v1/compare?job=a,b", "`jobs`"),
        ("/v1/compare?jobs=a,b,c,d,e,f,g,h,i", "At most eight jobs"),
        ("/v1/compare?jobs=a;b", "a comma"),
    ],
)
def test_a_parameter_that_would_be_ignored_is_refused(api, url, words):
    assert words in expect(422, api.get(url))["detail"]


@pytest.mark.parametrize(
    "query",
    ["_=17", "cachebust=x", "t=5", "1700000000", "stamp=1700000000123", "utm_source=a", "format=json"],
)
def test_a_harmless_parameter_is_let_through(api, name, query):
    expect(201, api.post(f"/v1/datasets?name={name}&{query}", content=CSV))
    for url in ("/v1/jobs", f"/v1/datasets/{name}/rows"):
        expect(200, api.get(f"{url}?{query}"))


def test_an_upload_shows_each_columns_series_and_tenor(api, name):
    assert expect(201, api.post(f"/v1/datasets?name={name}", content=CSV))["series"] == [
        {"column": "IT 10Y", "series": "IT", "tenor": "10Y", "years": 10},
        {"column": "3 Mo", "series": name, "tenor": "3M", "years": 0.25},
        {"column": "VIX", "series": "VIX", "tenor": None, "years": None},
    ]
