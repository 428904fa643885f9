"""The manual's examples run, its links lead somewhere, its lists are whole, and it builds as a site."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

from spreadlens.cli.jobfile import JobFile
from spreadlens.cli.main import app
from spreadlens.schemas.requests import DecomposeRequest, StressRequest, ValidateRequest
from spreadlens.schemas.risk import RiskRequest
from spreadlens.schemas.settings import Settings
from tests.support.data import ROOT
from tests.support.deployment import clean_environment
from tests.support.docs import PAGES, blocks

REQUESTS = {
    "decompose": DecomposeRequest,
    "stress": StressRequest,
    "validate": ValidateRequest,
    "risk": RiskRequest,
}


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=[page.stem for page in found])


def requests_on(page):
    """Each whole request, with the first kind of job that has all its fields."""
    for block in blocks(page, "json"):
        request = json.loads(block)
        if "model" in request:
            yield "fit", request
        elif request.keys() & {"fit", "book"}:
            kinds = [kind for kind, form in REQUESTS.items() if request.keys() <= form.model_fields.keys()]
            assert kinds, f"no job takes {request}"
            yield kinds[0], request


@pages_with("json")
def test_requests_succeed(live, examples_done, page):
    """A fit that is its model's example under another name is not made a second time."""
    made = {}
    for kind, request in requests_on(page):
        example = live.read(f"/v1/models/{request['model']}")["example"] if kind == "fit" else {}
        if request | {"name": None} == example | {"name": None}:
            made[request.get("name")] = job = examples_done(request["model"])["fit"]
        else:
            job = live.run(
                kind, request | ({"fit": made[request["fit"]]} if request.get("fit") in made else {})
            )
        assert live.result(job)["tables"]


@pytest.mark.slow
@pages_with("python")
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(blocks(page, "python")), page.name, "exec"), {"__name__": "__main__"})


@pages_with("toml")
def test_job_files_are_well_formed(page):
    for block in blocks(page, "toml"):
        plan = JobFile.model_validate(tomllib.loads(block))
        assert plan.fit or RiskRequest.model_validate(plan.risk)


def test_the_first_session_runs(live):
    (script,) = blocks(ROOT / "docs" / "api.md", "sh")
    env = clean_environment() | {"SPREADLENS_URL": live.url, "no_proxy": "127.0.0.1"}
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script], cwd=ROOT, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "succeeded\n{" in done.stdout
    assert "credit_bp,liquidity_bp" in done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", sorted({*PAGES, *ROOT.glob("*.md")}), ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_every_setting_is_listed_with_its_default():
    rows = dict(
        re.findall(r"^\| `(\w+)`[^|]*\|([^|]*)\|", (ROOT / "docs" / "operations.md").read_text(), re.M)
    )
    for name, field in Settings.model_fields.items():
        assert name.upper() in rows
        if isinstance(field.default, int):
            assert int(rows[name.upper()]) == field.default


def test_every_command_is_in_the_manual():
    manual = "".join(
        (ROOT / "docs" / f"{name}.md").read_text() for name in ("python-and-shell", "operations")
    )
    for name in typer.main.get_command(app).commands:
        assert re.search(rf"(\| `|spreadlens ){name}\b", manual), name


def test_every_route_is_in_the_manual(live):
    listed = re.findall(r"/v1/[\w/{}]+", (ROOT / "docs" / "api.md").read_text())
    patterns = [re.sub(r"\{\w+\}", "[^/]+", path) for path in listed]
    for path in live.read("/openapi.json")["paths"]:
        assert not path.startswith("/v1/") or any(re.fullmatch(each, path) for each in patterns), path


@pytest.mark.slow
def test_the_site_builds_with_a_reference_from_the_docstrings(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    reference = (tmp_path / "docs" / "reference.html").read_text(encoding="utf-8")
    for name in ("risk_report", "Fit.validate", "client.Client.risk", "client.RefusedError"):
        assert f'id="spreadlens.{name}"' in reference
    assert "prices are clean and per 100" in reference


@pytest.mark.slow
@pytest.mark.parametrize(
    ("schema", "file"),
    [("citation-file-format", "CITATION.cff"), ("github-workflows", ".github/workflows/test.yml")],
)
def test_the_projects_own_files_fit_their_schemas(schema, file):
    program = Path(sys.executable).with_name("check-jsonschema")
    command = [program, "--builtin-schema", f"vendor.{schema}", "--force-filetype", "yaml", file]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
