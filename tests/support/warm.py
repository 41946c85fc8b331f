"""An `indexledger` for shell sessions that spares each command the second it takes to start.

It hands its arguments, folder, environment and streams to a server that has imported everything,
which forks and runs the real `main` on them.
"""

import json
import os
import socket
import socketserver
import subprocess
import sys
import tempfile
import traceback
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODULES = [
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for package in ("commands", "projections", "eventstore")
    for file in sorted(ROOT.glob(f"{package}/**/*.py"))
    if file.stem != "cluster"  # Dask is slow to import, and seldom needed.
]
STREAMS = (0, 1, 2)
CLIENT = """#!/bin/sh
exec "{python}" -IS -c '
import json, os, socket, sys
with socket.socket(socket.AF_UNIX) as server:
    server.connect("{address}")
    socket.send_fds(server, [b"."], {streams})
    server.sendall(json.dumps([sys.argv[1:], os.getcwd(), dict(os.environ)]).encode() + b"\\n")
    sys.exit(server.recv(1)[0])
' "$@"
"""


@contextmanager
def warm_command():
    """Start the server, and yield the folder to put on the PATH."""
    with tempfile.TemporaryDirectory() as folder:
        address, command = Path(folder, "socket"), Path(folder, "indexledger")
        command.write_text(CLIENT.format(python=sys.executable, address=address, streams=STREAMS))
        command.chmod(0o755)
        start = f"from {__name__} import serve; serve({str(address)!r})"
        with subprocess.Popen(
            [sys.executable, "-c", start], cwd=ROOT, stdout=subprocess.PIPE
        ) as server:
            try:
                assert server.stdout.readline(), "the server did not start"
                yield folder
            finally:
                server.kill()


def serve(address):
    for module in (*MODULES, "exchange_calendars"):
        import_module(module)
    with _Server(address, _Command) as server:
        print("ready", flush=True)
        server.serve_forever()


class _Server(socketserver.ForkingMixIn, socketserver.UnixStreamServer):
    pass


class _Command(socketserver.StreamRequestHandler):
    def handle(self):
        from indexledger.__main__ import main

        _, theirs, _, _ = socket.recv_fds(self.request, 1, len(STREAMS))
        for their, our in zip(theirs, STREAMS, strict=True):
            os.dup2(their, our)
            os.close(their)
        # The server's own stream objects remember what kind of file they were opened on.
        sys.stdin, sys.stdout = os.fdopen(0, closefd=False), os.fdopen(1, "w", closefd=False)
        sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
        sys.argv[1:], folder, environment = json.loads(self.rfile.readline())
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        status = 1
        try:
            main()
        except SystemExit as end:
            status = end.code
        except Exception:
            traceback.print_exc()
        sys.stdout.flush()
        sys.stderr.flush()
        self.wfile.write(bytes([status]))
