"""The reports of every model, in a browser of a phone's width."""

import json
import re

import pandas as pd
import pytest

from spreadlens.examples import example_file
from spreadlens.jobs.references import dataset_refs
from spreadlens.schemas.registry import NAMES, contract

HOSTILE = "</svg><img src=x onerror=alert(1)><script>alert(2)</script> $\\frac$ {{7*7}}"
QUICKER = {"quadratic": {"starts": 4}, "hawkes": {"chains": 2, "draws": 100}}


def hostile_jobs(api, model):
    """A model's example, with the hostile name on every series, bond, event, driver, scenario and book."""
    example = json.dumps(contract(model).examples["fit"] | {"name": None})
    for name in set(dataset_refs(json.loads(example))):
        table = pd.read_csv(example_file(name), dtype=str)
        for column in table.columns.drop(["date", "jump"], errors="ignore"):
            if column in ("bond", "issuer"):
                table[column] = f"{HOSTILE} " + table[column]
            elif "bond" not in table:
                table = table.rename(columns={column: f"{HOSTILE} {column}"})
                series = json.dumps(column.split()[0])
                example = re.sub(
                    f"{series}(?!:)", lambda found: json.dumps(HOSTILE)[:-1] + " " + found[0][1:], example
                )
        api.upload(f"hostile-{name}", table.to_csv(index=False))
        example = example.replace(f'"{name}"', f'"hostile-{name}"')
    request = json.loads(example)
    fit = api.run("fit", {**request, "options": request.get("options", {}) | QUICKER.get(model, {})})

    totals = pd.DataFrame(api.rows(fit, "totals"))
    api.upload("hostile", totals.groupby("date")["model_bp"].mean().rename(HOSTILE).to_csv())
    split = {
        "events": [{"name": HOSTILE, "date": totals["date"].iloc[len(totals) // 2]}],
        "explain": [{"dataset": "hostile"}],
    }
    stress = {
        "scenarios": [{"name": HOSTILE, "shocks": [{"risk": "credit", "sd": 1}]}],
        "portfolios": [
            {"name": HOSTILE, "positions": [{"series": totals["series"][0], "years": 1, "value": 1}]}
        ],
        "paths": 1000,
    }
    return [fit, api.run("decompose", {"fit": fit, **split}), api.run("stress", {"fit": fit, **stress})]


@pytest.mark.parametrize("model", NAMES)
def test_each_models_reports_open_on_the_verdict_and_show_every_table(tab, live, examples_done, model):
    guides = contract(model).tables
    for job in examples_done(model).values():
        text = tab.read(f"/v1/jobs/{job}/report")
        assert "passed both checks" in tab.page.locator("main > :first-child h2").inner_text()
        assert all(guides[name].title in text for name in live.result(job)["tables"] if name in guides)
        assert not {"nan", "None", "NaT", "inf"} & set(text.split())
        assert tab.page.locator("svg, .bar").first.bounding_box()["width"] > 100


@pytest.mark.parametrize("model", NAMES)
def test_a_hostile_name_stays_text_in_reports_and_a_comparison(tab, live, model):
    jobs = hostile_jobs(live, model)
    for job in jobs:
        assert HOSTILE in tab.read(f"/v1/jobs/{job}/report")
    assert HOSTILE in tab.read(f"/v1/compare?jobs={jobs[0]},{jobs[1]}&format=html")


def test_two_models_are_compared_and_link_to_their_reports(tab, examples_done):
    splits = [examples_done(model)["decompose"] for model in ("quadratic", "afns")]
    text = tab.read(f"/v1/compare?jobs={','.join(splits)}&format=html")
    assert "quadratic and afns" in text
    assert "do not split the same spread" in text
    tab.follow(splits[1])
    assert tab.page.inner_text("h1") == contract("afns").title


def test_the_start_page_leads_to_a_current_fits_report(tab, live, examples_done):
    examples_done("quadratic")
    current = live.read("/v1/fits/simulated-quadratic")["current"]
    assert "converged, identified" in tab.read("/")
    tab.follow(current[:8])
    assert current in tab.page.inner_text("main")


def test_the_api_reference_works_with_no_outside_network(tab, live):
    tab.page.set_viewport_size({"width": 1200, "height": 800})
    tab.page.goto(live.url)
    tab.follow("API reference")
    tab.page.locator('[data-path="/v1/jobs/fit"]').click()
    tab.page.get_by_text("simulated-quadratic-spreads").first.wait_for()
    assert tab.page.locator(".errors-wrapper").count() == 0
