"""A request that would cost too much is refused on submission, and never costs the gateway itself."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from spreadlens.examples import example_file
from spreadlens.schemas.registry import contract
from tests.support.api import expect
from tests.support.requests import FIT, INPUTS, LONG_FIT, bonds, centuries, centuries_fit

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("idle_settings", ["sqlite"], indirect=True)]


def test_a_sample_is_never_built_in_the_gateways_own_process(api):
    api.upload("centuries", centuries(1999))
    api.submit("fit", FIT)
    some = [f"n{number} 1Y" for number in range(50)]
    tracemalloc.start()
    try:
        assert "20,000,000 values" in expect(413, api.post("/v1/jobs/fit", json=centuries_fit()))["detail"]
        api.submit("fit", centuries_fit(columns=some))
        reply = api.put("/v1/schedules/wide", json={"cron": "@daily", "fit": centuries_fit(columns=some)})
        expect(200, reply)
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20  # those 50 names alone are 30 MB
    finally:
        tracemalloc.stop()


def test_a_job_of_any_kind_that_would_run_for_hours_is_refused_with_its_size(api):
    panel = api.submit("fit", {**contract("cds_panel").examples["fit"], "name": None})
    daily = api.submit("fit", LONG_FIT)
    tenors = [f"{months}M" for months in range(1, 61)]
    for kind, request, size in [
        ("stress", {"fit": panel, **bonds(10_000, "bank_1")}, "positions 10,000, paths 100,000"),
        (
            "decompose",
            {"fit": daily, "tenors": tenors, "options": {"draws": 30_000}},
            "tenors 60, draws 30,000",
        ),
        (
            "fit",
            {**contract("hawkes").examples["fit"], "options": {"chains": 16, "draws": 100_000}},
            "chains 16",
        ),
        ("validate", {"fit": daily, "refits": 50}, "refits 250"),
    ]:
        detail = expect(413, api.post(f"/v1/jobs/{kind}", json=request))["detail"]
        assert size in detail
        assert "SPREADLENS_MAX_ESTIMATED_SECONDS" in detail
    api.submit("stress", {"fit": panel, "paths": 1000, **bonds(10_000, "bank_1")})


def test_a_proxy_of_1e200_is_refused_by_its_date(api):
    proxy = pd.read_csv(example_file(INPUTS["liquidity_proxy"]["dataset"]))
    proxy.iloc[:, 1] = np.where(proxy.index == 100, 1e200, proxy.iloc[:, 1])
    api.upload("huge", proxy.to_csv(index=False))
    reply = api.post(
        "/v1/jobs/fit", json={**FIT, "inputs": {**INPUTS, "liquidity_proxy": {"dataset": "huge"}}}
    )
    assert f"1e+200 on {proxy['date'][100]}" in expect(422, reply)["detail"]
