"""A real PgBouncer in transaction mode, on a spare loopback port."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.support.servers import eventually, missing, spare_port

CONFIGURATION = """
[databases]
{info.dbname} = host={info.host} port={info.port} user={info.user} {password}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""


@contextmanager
def pgbouncer(url):
    """The URL of that database through a pooler, which gives each transaction another server connection."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin") or missing("pgbouncer")
    port, user = spare_port(), "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:
        with psycopg.connect(url) as direct:
            password = f"password={direct.info.password}" if direct.info.password else ""
            text = CONFIGURATION.format(info=direct.info, port=port, password=password)
        (file := Path(folder) / "pgbouncer.ini").write_text(text)
        if user:
            shutil.chown(folder, user)
        process = subprocess.Popen([program, "-q", file], user=user)
        try:
            eventually(lambda: _listens(port))
            yield urlsplit(url)._replace(netloc=f"anyone@127.0.0.1:{port}").geturl()
        finally:
            process.kill()
            process.wait()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
