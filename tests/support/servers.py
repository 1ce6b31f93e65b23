"""PostgreSQL, Redis and clamd, each started for the tests alone."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import uuid
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from support.archives import eventually, free_port
from support.shared import program

PASSWORD = "for-this-test-only"


def listens(address):
    family = socket.AF_UNIX if isinstance(address, str) else socket.AF_INET
    with socket.socket(family) as probe, suppress(OSError):
        probe.connect(address)
        return True
    return False


@contextmanager
def server(command, is_ready, stop=signal.SIGINT, **options):
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, **options)
        try:
            eventually(lambda: process.poll() is not None or is_ready())
            log.seek(0)
            assert process.poll() is None, log.read()
            yield process
        finally:
            process.send_signal(stop)
            process.wait(30)


@contextmanager
def postgres():
    """Gives a function that makes an empty database, and returns its URL."""
    initdb, port = program("initdb"), free_port()
    tools, folder = Path(initdb).resolve().parent, tempfile.mkdtemp(prefix="sago-pg-")
    who = {"cwd": folder}
    if os.geteuid() == 0:  # It will not run as root.
        shutil.chown(folder, "nobody")
        who["user"] = "nobody"
    arguments = ["-D", folder, "-U", "sago", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "-N"]
    subprocess.run([initdb, *arguments], check=True, capture_output=True, **who)
    address = ["-h", "127.0.0.1", "-p", str(port)]
    login = [*address, "-U", "sago"]

    def new_database():
        name = f"sago_{uuid.uuid4().hex}"
        subprocess.run([tools / "createdb", *login, name], check=True)
        return f"postgresql://sago:{PASSWORD}@127.0.0.1:{port}/{name}"

    def is_ready():
        return subprocess.run([tools / "pg_isready", "-q", *login]).returncode == 0

    try:
        with server([tools / "postgres", "-D", folder, *address, "-k", ""], is_ready, **who):
            yield new_database
    finally:
        shutil.rmtree(folder)


@contextmanager
def redis(arguments=("--save", ""), port=None):
    port = port or free_port()
    command = [program("redis-server"), *arguments, "--bind", "127.0.0.1", "--port", port]
    with server(command, lambda: listens(("127.0.0.1", port))):
        yield port


@contextmanager
def clamd(folder, signatures, settings="StreamMaxLength 1M"):
    """It listens at `folder`/clamd.sock, and knows only these byte strings, by name."""
    daemon, path = program("clamd"), folder / "clamd.sock"
    lines = [f"{name}:0:*:{pattern.hex()}\n" for name, pattern in signatures.items()]
    (folder / "test.ndb").write_text("".join(lines))
    (folder / "clamd.conf").write_text(
        f"LocalSocket {path}\nDatabaseDirectory {folder}\nForeground yes\n{settings}\n"
    )
    with server([daemon, "-c", folder / "clamd.conf"], lambda: listens(str(path))) as process:
        yield process


@contextmanager
def receiver(failing=0):
    """A webhook's address, and the headers and body of each call. The first `failing` get a 503."""
    calls = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            calls.append((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(503 if len(calls) <= failing else 204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as hook:
        threading.Thread(target=hook.serve_forever, args=[0.02], daemon=True).start()
        yield f"http://127.0.0.1:{hook.server_port}/hook", calls
        hook.shutdown()
