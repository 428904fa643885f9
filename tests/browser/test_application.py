"""The pages as someone with a browser alone uses them: at two widths, by keyboard, with and without keys."""

import io
import re
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from spreadlens.examples import example_file
from spreadlens.schemas.registry import contract
from spreadlens.schemas.settings import Settings
from spreadlens.store import keys
from spreadlens.store.database import Database
from tests.browser.tab import DESKTOP, PHONE, Tab
from tests.support.api import expect, serving

pytestmark = pytest.mark.slow

EXAMPLE = contract("pass_through").examples["fit"]


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A service that needs keys, and one of each role."""
    settings = Settings(data_dir=tmp_path_factory.mktemp("keyed"), workers=1)
    with serving(settings) as api, closing(Database(settings)) as database:
        api.keys = {
            "read": keys.create(database, "reader", "read"),
            "write": keys.create(database, "desk", "write"),
        }
        api.headers["Authorization"] = f"Bearer {api.keys['write']}"
        api.fit = api.run("fit", {**EXAMPLE, "name": "issuers", "end": "2021-06-25"})
        api.split = api.run("decompose", {"fit": api.fit})
        yield api


@pytest.fixture
def signed_in(browser, service):
    with browser.new_context(viewport=DESKTOP) as context:
        tab = Tab(context.new_page(), service.url)
        sign_in(tab, "/", service.keys["write"])
        yield tab
    assert not tab.faults


def sign_in(tab, path, key):
    tab.page.goto(tab.url + path)
    tab.page.get_by_label("Key").fill(key)
    return tab.press("button", "Sign in")


def report_of_the_job_in_progress(tab):
    tab.page.wait_for_url("**/report", timeout=240_000)
    return tab.text()


def test_a_key_signs_in_to_the_page_that_was_asked_for_and_out_again(browser, service):
    with browser.new_context(viewport=PHONE) as context:
        tab = Tab(context.new_page(), service.url)
        assert "issuers" not in tab.read("/")
        assert "not valid" in sign_in(tab, "/fits", "wrong")
        assert "issuers" in sign_in(tab, "/fits", service.keys["read"])
        tab.press("link", "Run")
        assert "may only read" in tab.press("button", "Run the example")
        assert "needs a key" in tab.press("button", "Sign out reader")
        assert tab.page.goto(f"{service.url}/v1/jobs/{service.fit}/report").status == 401
        assert "needs a key" in tab.text()


def test_a_cookie_writes_only_through_the_pages_own_forms(service):
    cookie = {"Authorization": "", "Cookie": f"spreadlens_key={service.keys['write']}"}
    assert service.get("/v1/jobs", headers=cookie).status_code == 200
    own = {**cookie, "Origin": service.url}
    expect(401, service.post("/v1/jobs/fit", json=EXAMPLE, headers=own))
    for foreign in (
        {},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": service.url, "Sec-Fetch-Site": "same-site"},
    ):
        expect(401, service.post("/run/request", data={"request": "{"}, headers=cookie | foreign))
    assert "not valid JSON" in service.post("/run/request", data={"request": "{"}, headers=own).text
    signed = service.post("/login?next=//elsewhere.invalid", data={"key": service.keys["read"]}, headers=own)
    assert (signed.headers["location"], "httponly" in signed.headers["set-cookie"].lower()) == ("/", True)


@pytest.mark.parametrize("width", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_a_split_shows_its_recent_changes_with_a_download_and_leads_on(signed_in, service, width):
    tab = signed_in
    tab.page.set_viewport_size(width)
    tab.page.goto(f"{service.url}/jobs/{service.split[:8]}")
    with tab.page.expect_download() as download:
        tab.page.locator("section", has_text="Recent changes").get_by_role("link", name="Download").click()
    table = pd.read_csv(download.value.path()).query("Spread == 'issuer_1 5Y'").set_index("Over")
    quotes = pd.read_csv(example_file("simulated-pass_through-spreads"), index_col="date")["issuer_1 5Y"]
    expected = quotes["2021-06-25"] - quotes[["2021-06-18", "2021-05-21", "2020-06-19"]]
    np.testing.assert_allclose(table["Change (bp)"][["a week", "a month", "a year"]], expected, atol=0.051)
    with tab.page.expect_download() as download:
        tab.page.get_by_role("link", name="totals", exact=True).click()
    assert len(pd.read_csv(download.value.path())) == len(service.rows(service.split, "totals"))

    assert service.fit in tab.press("link", "Its fit")
    assert service.fit[:8] in tab.press("link", "Older jobs like this")
    home = " ".join(tab.press("link", "Home").split())
    assert re.search(r"issuers .*converged, identified .*2021-06-25", home)


def test_a_saved_report_has_no_link_to_the_service(service):
    for path in (f"/v1/jobs/{service.split}/report", f"/jobs/{service.split}/report.html"):
        links = re.findall(r'href="([^"]*)"', service.get(path).text)
        assert all(link.startswith(("#", "data:")) for link in links)


def test_a_short_id_stands_for_the_whole_in_the_api(service):
    short = service.fit[:8]
    assert service.read(f"/v1/jobs/{short}")["id"] == service.fit
    assert service.rows(short, "parameters") == service.rows(service.fit, "parameters")
    assert service.job(service.run("stress", {"fit": short, "paths": 100}))["fit"] == service.fit
    assert service.read("/v1/compare", jobs=f"{short},{service.split[:8]}")["rows"]
    expect(404, service.get(f"/v1/jobs/{short[:7]}"))


def test_a_failed_schedule_stays_red_until_it_next_succeeds(signed_in, service):
    def fire():
        return expect(202, service.post("/v1/schedules/nightly/run"))["jobs"]["fit"]

    expect(
        200, service.put("/v1/schedules/nightly", json={"cron": "@yearly", "fit": {**EXAMPLE, "name": None}})
    )
    blockers = [service.submit("validate", {"fit": service.fit, "refits": 50}) for _ in range(2)]
    cancelled = expect(200, service.post(f"/v1/jobs/{fire()}/cancel"))["id"]
    for job in (*blockers, *(service.submit("fit", {**EXAMPLE, "name": None}) for _ in range(30))):
        service.post(f"/v1/jobs/{job}/cancel")
    signed_in.read("/")
    first = signed_in.page.locator("section").first
    assert "Schedule nightly" in first.inner_text()
    assert first.locator(".badge.bad").first.inner_text() == "cancelled"
    signed_in.page.goto(f"{service.url}/v1/jobs/{cancelled}/report")
    assert "This job was cancelled" in signed_in.text()

    newest = signed_in.read("/jobs?status=cancelled")
    assert cancelled[:8] not in newest
    assert cancelled[:8] in signed_in.press("link", "Older")
    assert service.finished(fire())["status"] == "succeeded"
    assert "Nothing needs attention" in signed_in.read("/")


def test_files_are_uploaded_looked_at_and_run_as_a_risk_job(signed_in, tmp_path):
    tab, days = signed_in, pd.bdate_range("2022-01-03", periods=400)
    level = 3 + np.random.default_rng(0).normal(0, 0.03, len(days)).cumsum()
    pd.DataFrame({"date": days, "2Y": level, "10Y": level + 0.5}).to_csv(
        tmp_path / "my curve.csv", index=False
    )
    (tmp_path / "positions.csv").write_text(
        "id,notional,coupon,maturity,frequency,day_count\nA,1000000,3,2030-06-15,1,ACT/ACT\n"
    )
    (tmp_path / "page.csv").write_text("<html>Sign in</html>")
    for name, words in (
        ("page.csv", "is a web page"),
        ("positions.csv", "positions@1"),
        ("my curve.csv", "my_curve@1"),
    ):
        tab.press("link", "Datasets")
        tab.page.get_by_label("File").set_input_files(tmp_path / name)
        assert words in tab.press("button", "Upload")
    assert tab.page.locator("figure svg").count() == 1

    tab.press("link", "Run")
    tab.page.get_by_label("Positions").select_option("positions")
    for label, value in (("History of", "my_curve"), ("Unit of", "percent"), ("Compounding of", "annual")):
        tab.page.get_by_label(f"{label} curve 1").select_option(value)
    tab.page.get_by_label("Group by").fill("dsek")
    assert "dsek" in tab.press("button", "Run the risk job")
    tab.page.get_by_label("Group by").fill("id")
    tab.page.get_by_role("button", name="Run the risk job").click()
    assert "VaR" in report_of_the_job_in_progress(tab)


def test_a_wrong_address_is_a_page_that_says_why(tab):
    for path, words in (
        ("/nowhere", "Not Found"),
        ("/jobs/0123abcd", "no job"),
        ("/v1/compare?jobs=a", "no job"),
    ):
        assert tab.page.goto(tab.url + path).status == 404
        assert words in tab.text()
        assert "Credit and liquidity" in tab.press("link", "Home")


def test_an_example_runs_from_the_page_with_no_key(tab):
    tab.read("/run")
    tab.page.get_by_label("Example").select_option("risk")
    tab.page.get_by_role("button", name="Run the example").click()
    assert "VaR" in report_of_the_job_in_progress(tab)


def test_examples_that_share_no_dates_are_still_compared(tab, examples_done):
    panel, afns = (examples_done(model)["decompose"] for model in ("cds_panel", "afns"))
    tab.read(f"/v1/jobs/{panel}/report")
    tab.follow("Compare with another split")
    tab.page.get_by_label(afns[:8]).check()
    text = tab.press("button", "Compare")
    assert "cds_panel and afns" in text
    assert "each is shown over its own" in text


def test_a_stress_shows_money_and_what_hurts_a_government_book(tab, live, examples_done):
    book = {"name": "Bunds", "positions": [{"series": "core", "years": 10, "value": 1e6}]}
    job = live.run("stress", {"fit": examples_done("sovereign")["fit"], "portfolios": [book], "paths": 1000})
    rows = pd.read_csv(io.BytesIO(live.get(f"/v1/jobs/{job}/tables/adverse_scenarios?format=csv").content))
    assert (rows["pnl"] < 0).all()
    assert "other up" in rows["scenario"].tolist()
    assert [row["scenario"] for row in live.rows(job, "portfolio")] == ["credit", "liquidity", "combined"]
    tab.read(f"/v1/jobs/{job}/report")
    tab.page.set_viewport_size(DESKTOP)  # where headings are text, and not each cell's label
    text = tab.text()
    assert all(words in text for words in ("Scenarios that hurt", "VaR (money)", "Gain (money)"))
