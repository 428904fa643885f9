"""Certificates for servers that tests start."""

import shutil
import subprocess

from tests.support.servers import missing


def self_signed(folder, valid_for="IP:127.0.0.1"):
    """The paths of a new certificate and its key."""
    certificate, key = folder / "server.crt", folder / "server.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test"
    files = ["-addext", f"subjectAltName={valid_for}", "-out", certificate, "-keyout", key]
    program = shutil.which("openssl") or missing("openssl")
    subprocess.run([program, *request.split(), *files], check=True, capture_output=True)
    return certificate, key
