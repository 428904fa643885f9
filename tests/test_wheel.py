"""The wheel installs one name, and lives beside a user's own packages."""

import subprocess
import sys
import zipfile

import pytest

from tests.support.data import ROOT
from tests.support.deployment import clean_environment

OWN_PACKAGES = ("schemas", "workers", "store", "cli", "service", "migrations")


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_in_a_folder_with_packages_of_our_folders_names(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as files:
        names = files.namelist()
        files.extractall(site := tmp_path / "site")
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == {"spreadlens"}
    assert {"spreadlens/py.typed", "spreadlens/migrations/env.py"} <= set(names)
    assert len(names) == len(set(names))

    for package in OWN_PACKAGES:
        (tmp_path / "work" / package).mkdir(parents=True)
        (tmp_path / "work" / package / "__init__.py").write_text("MINE = True")
    script = (
        f"import {', '.join(OWN_PACKAGES)}, spreadlens.service.app as app; "
        f"assert schemas.MINE and store.MINE and app.__file__.startswith({str(site)!r})"
    )
    for arguments in (["-c", script], ["-m", "spreadlens", "demo", "cds_premium"]):
        env = clean_environment() | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path / "work", env=env, capture_output=True
        )
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "work" / "spreadlens-demo" / "cds_premium" / "stress.html").exists()
