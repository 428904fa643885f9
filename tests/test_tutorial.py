"""The tutorial and its notebook run in an empty folder as written, and show what they say."""

import os
import re
import subprocess
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from typer.testing import CliRunner

from spreadlens.cli.main import app
from spreadlens.examples import example_file
from spreadlens.examples.exports import provider_files
from spreadlens.intake.reading import ReadOptions, read_table
from tests.support.data import ROOT
from tests.support.deployment import COMMAND, clean_environment

TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
AMOUNT = re.compile(r"\d{1,3}(?:,\d{3})+|\d+\.\d{4,}")


def is_shown(line, printed):
    """Whether a printed line starts so. An amount's last digits may differ between processors."""

    def parts(text):
        amounts = [float(amount.replace(",", "")) for amount in AMOUNT.findall(text)]
        return " ".join(AMOUNT.sub("#", text).split()), amounts

    words, amounts = parts(line)
    return any(
        other.startswith(words) and others == pytest.approx(amounts, rel=1e-5, abs=0)
        for other, others in map(parts, printed.splitlines())
    )


def test_the_tutorial_runs_and_prints_what_it_shows(live, tmp_path):
    env = clean_environment() | {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}"}
    printed, absent = "", []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL, re.MULTILINE | re.DOTALL):
        if block == "spreadlens serve\n":  # the shared service is that command, on a spare port
            env["SPREADLENS_URL"] = live.url
        elif language == "sh":
            done = subprocess.run(
                ["bash", "-eo", "pipefail", "-c", block],
                cwd=tmp_path,
                env=env,
                capture_output=True,
                text=True,
            )
            assert done.returncode == 0, block + done.stdout + done.stderr
            printed = done.stdout
        elif lines := [line for line in block.splitlines() if not is_shown(line, printed)]:
            absent.append("\n".join([*lines, "is not in", printed]))
    assert not absent, "\n".join(absent)
    for report in re.findall(r"`([\w-]+/\w+\.html)`", TUTORIAL):
        assert "governments" in (tmp_path / report).read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_notebook_runs_and_gives_the_tutorials_figures(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(ROOT / "examples" / "tutorial.ipynb", as_version=4)
    NotebookClient(notebook, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    printed = "".join(output.get("text", "") for output in outputs)
    value = re.search(r"positions, worth (\S+)", TUTORIAL)[1]
    var = re.search(r"^total +\S+ +(\S+)", TUTORIAL, re.MULTILINE)[1]
    assert is_shown(f"Worth {value} EUR, with a 1-day 99% VaR of {var}", printed), printed
    assert printed.count("Trusted: True") == 2
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert "<iframe" in outputs[-1]["data"]["text/html"]


@pytest.mark.parametrize(
    ("name", "source"),
    [("yields", "rates"), ("bond-spreads", "spreads"), ("cds-quotes", "cds"), ("fx", "fx")],
)
def test_a_providers_layout_reads_as_the_plain_table(name, source):
    files = provider_files()
    days = [read_table(files[f"{folder}{name}.csv"].encode(), ReadOptions()) for folder in ("", "next-day/")]
    plain = pd.read_csv(example_file(f"simulated-risk-{source}"), parse_dates=["date"])
    read = pd.concat([day.frame for day in days], ignore_index=True)
    pd.testing.assert_frame_equal(read, plain, check_dtype=False, check_like=True)


def test_the_examples_replace_no_file_of_the_users(tmp_path):
    (tmp_path / "fx.csv").write_text("mine")
    done = CliRunner().invoke(app, ["examples", str(tmp_path)])
    assert done.exit_code == 1
    assert "fx.csv" in done.output
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("fx.csv", "mine")]
