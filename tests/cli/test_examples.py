"""What a new user runs first, each as its own process with no service running."""

import subprocess
import sys

import pandas as pd

from tests.support.data import ROOT
from tests.support.deployment import COMMAND, clean_environment


def output_of(folder, *command):
    done = subprocess.run(command, cwd=folder, env=clean_environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_three_files_become_a_report_in_one_command(tmp_path):
    printed = output_of(tmp_path, COMMAND, "run", ROOT / "examples" / "job.toml")
    last = pd.read_csv(tmp_path / "job-results" / "decompose" / "totals.csv").iloc[-1]
    assert f"{last.series} {last.tenor} {last.model_bp:.1f} {last.credit_bp:.1f}" in " ".join(printed.split())
    assert [path.name for path in tmp_path.iterdir()] == ["job-results"]
    report = (tmp_path / "job-results" / "decompose.html").read_text(encoding="utf-8")
    assert "1. Summer of 2019" in report
    assert "volatility squared" in report


def test_the_nightly_example_refits_and_reports_its_revisions(tmp_path):
    assert "The refit is current: True" in output_of(
        tmp_path, sys.executable, ROOT / "examples" / "nightly.py"
    )
    assert "From new parameters" in (tmp_path / "refit.html").read_text(encoding="utf-8")


def test_the_commands_load_no_heavy_library_until_they_run(tmp_path):
    code = "import sys, spreadlens.cli.main; print(*sys.modules)"
    assert not {"pandas", "numpy", "httpx", "pydantic"} & set(
        output_of(tmp_path, sys.executable, "-c", code).split()
    )
