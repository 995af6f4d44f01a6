"""An nginx and a PgBouncer of a test's own, on this machine's loopback address."""

import os
import shutil
import socket
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import make_url

from tests.support.processes import free_port
from tests.support.servers import OWNER, OwnServer, running


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin")


def _listens(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@contextmanager
def own_nginx(server_block, port):
    temporary = "".join(
        f"{each}_temp_path {each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nginx.conf").write_text(
            "daemon off; master_process off; pid nginx.pid; events {}"
            f"http {{ access_log off; {temporary} {server_block} }}"
        )
        command = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
        with running(OwnServer(command, lambda: _listens(port))):
            yield


@contextmanager
def own_pgbouncer(database_url):
    """The database's URL through two server connections, which transactions take in turn."""
    direct, port = make_url(database_url), free_port()
    password = f"password={direct.password}" if direct.password else ""
    server = f"host={direct.host} port={direct.port or 5432} user={direct.username} {password}"
    with tempfile.NamedTemporaryFile("w", suffix=".ini") as file:
        file.write(
            f"[databases]\n* = {server}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
        )
        file.flush()
        if OWNER:
            shutil.chown(file.name, OWNER)
        with running(OwnServer([program("pgbouncer"), file.name], lambda: _listens(port), OWNER)):
            yield direct.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
