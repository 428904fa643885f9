"""The container files are linted, and their commands run as plain processes. No image is built here."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from spreadlens.schemas.settings import Settings
from tests.support.data import ROOT
from tests.support.deployment import Deployment
from tests.support.requests import SMALL_FIT
from tests.support.servers import PrivatePostgres, PrivateRedis, eventually, missing

BIN = Path(sys.executable).parent
COMPOSE = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()


@pytest.mark.parametrize(
    "command",
    [
        ["hadolint", "Dockerfile"],
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"],
    ],
)
def test_lint(command):
    done = subprocess.run([BIN / command[0], *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_no_password_has_a_default_and_nothing_runs_as_root():
    assert set(re.findall(r"\$\{\w+_PASSWORD(..)", COMPOSE)) == {":?"}
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.MULTILINE) == ["10001"]


def test_compose_hands_every_setting_in_dot_env_to_the_service(tmp_path):
    program = shutil.which("docker-compose") or missing("docker-compose")
    names = {*Settings.model_fields, "http_port"} - {"data_dir", "database_url", "broker_url"}
    given = {f"SPREADLENS_{name.upper()}": str(9000 + number) for number, name in enumerate(sorted(names))}
    passwords = {"POSTGRES_PASSWORD": "one", "REDIS_PASSWORD": "two"}
    (tmp_path / ".env").write_text(
        "".join(f"{name}={value}\n" for name, value in (given | passwords).items())
    )
    (tmp_path / "docker-compose.yml").write_text(COMPOSE)
    resolved = subprocess.check_output([program, "config"], cwd=tmp_path, env={"PATH": os.defpath})
    services = yaml.safe_load(resolved)["services"]
    for name in ("migrate", "gateway", "worker"):
        assert given.items() <= services[name]["environment"].items()
    assert str(services["gateway"]["ports"]).count(given["SPREADLENS_HTTP_PORT"]) == 2
    assert services["worker"]["command"] == ["spreadlens", "worker"]  # a flag would override .env


def exec_form(instruction):
    return json.loads(re.search(rf"^{instruction}.* (\[.*\])$", DOCKERFILE, re.MULTILINE)[1])


def test_the_build_step_compiles_every_model(tmp_path):
    program, *arguments = exec_form("RUN")
    assert Deployment(tmp_path).command(*arguments).count("Compiled") >= 6
    assert program == "spreadlens"


def test_the_composed_commands_make_a_working_service(tmp_path):
    secrets = {"POSTGRES_PASSWORD": "one", "REDIS_PASSWORD": "two"}
    services = yaml.safe_load(re.sub(r"\$\{(\w+):[^}]*\}", lambda found: secrets.get(found[1], ""), COMPOSE))[
        "services"
    ]
    assert exec_form("CMD") == services["gateway"]["command"]
    assert exec_form("HEALTHCHECK") == services["gateway"]["healthcheck"]["test"][1:]
    stack, redis = Deployment(tmp_path), PrivateRedis()

    def is_healthy(name, *where):
        _, program, *arguments = services[name]["healthcheck"]["test"]
        return (
            subprocess.run([program, *where, *arguments], env=stack.env, capture_output=True).returncode == 0
        )

    with PrivatePostgres() as postgres:
        # Only the addresses differ: every host name is this machine, on spare ports.
        places = {"postgres:5432": f"127.0.0.1:{postgres.port}", "redis:6379": f"127.0.0.1:{redis.port}"}
        for name, value in (services["gateway"]["environment"] | services["redis"]["environment"]).items():
            stack.env[name] = re.sub("|".join(places), lambda found: places[found[0]], value or "")
        stack.env |= {
            "SPREADLENS_HTTP_PORT": str(stack.port),
            "PATH": f"{BIN}:{postgres.programs}:{stack.env['PATH']}",
        }
        try:
            stack.spawn(*services["redis"]["command"], "--bind", "127.0.0.1", "--port", str(redis.port))
            eventually(
                lambda: (
                    is_healthy("redis", "-p", str(redis.port))
                    and is_healthy("postgres", "-p", str(postgres.port))
                )
            )
            assert stack.spawn(*services["migrate"]["command"]).wait() == 0
            assert not is_healthy("gateway")
            assert not is_healthy("worker")
            key = stack.command("keys", "create", "admin", "--role", "write").strip()
            for name in ("gateway", "worker"):
                stack.spawn(*services[name]["command"])
            for name in ("gateway", "worker"):
                eventually(lambda name=name: is_healthy(name), every=1)
            assert stack.api.get("/v1/jobs").status_code == 401
            stack.api.headers["Authorization"] = f"Bearer {key}"
            stack.api.run("fit", SMALL_FIT)
            assert [row["name"] for row in json.loads(stack.command("keys", "list", "--json"))] == ["admin"]
            stack.command("keys", "revoke", "admin")
            assert stack.api.get("/v1/jobs").status_code == 401
            assert key not in stack.log()
        finally:
            stack.__exit__()
