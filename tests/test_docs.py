"""The manual's examples run, its links lead somewhere, and its list of settings is the real one."""

import json
import re
import subprocess
import sys

import pytest

from spreadlens.schemas.requests import DecomposeRequest, StressRequest
from spreadlens.schemas.settings import Settings
from tests.support.data import ROOT
from tests.support.deployment import clean_environment
from tests.support.docs import PAGES, blocks

STRESS_ONLY = StressRequest.model_fields.keys() - DecomposeRequest.model_fields.keys()


def pages_with(language):
    found = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", found, ids=[page.stem for page in found])


def requests_on(page):
    for block in blocks(page, "json"):
        request = json.loads(block)
        if "model" in request:
            yield "fit", request
        elif "fit" in request:
            yield "stress" if request.keys() & STRESS_ONLY else "decompose", request


@pages_with("json")
def test_requests_succeed(live, page):
    for kind, request in requests_on(page):
        assert live.result(live.run(kind, request))["tables"]


@pages_with("python")
def test_python_examples_run(page, tmp_path):
    command = [sys.executable, "-c", "\n".join(blocks(page, "python"))]
    done = subprocess.run(command, cwd=tmp_path, env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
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
