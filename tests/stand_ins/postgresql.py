"""A real PostgreSQL server on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path
from urllib.parse import quote

import psycopg

PASSWORD = "only/for tests@7Zq4Xw9Kp2"
_NOBODY = 65534


class PostgreSQL:
    """`programs` is the folder of initdb and pg_ctl. They refuse to run as root, so root runs them as nobody."""

    def __init__(self, programs):
        self._folder = Path(tempfile.mkdtemp(prefix="lgd-postgresql-"))
        self._programs, self._as = Path(programs).resolve(), {}
        (self._folder / "password").write_text(PASSWORD)
        if os.geteuid() == 0:
            self._as = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []}
            os.chown(self._folder, _NOBODY, _NOBODY)
            if not all(folder.stat().st_mode & 1 for folder in self._programs.parents):
                # The programs lie where only root may go.
                copy = shutil.copytree(self._programs.parent, self._folder / "programs", symlinks=True)
                self._programs = copy / self._programs.name
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self._run(
            "initdb", "-U", "bank", "-A", "scram-sha-256", "--pwfile=password", "--no-sync", "--no-locale", "-EUTF8"
        )
        options = f"-h 127.0.0.1 -p {self._port} -c unix_socket_directories= -c fsync=off"
        self._run("pg_ctl", "start", "--wait", "-l", "log", "-o", options)

    def url(self, password=PASSWORD):
        return f"postgresql+psycopg://bank:{quote(password, safe='')}@127.0.0.1:{self._port}/postgres"

    def execute(self, sql):
        with psycopg.connect(self.url().replace("+psycopg", "")) as connection:
            cursor = connection.execute(sql)
            return cursor.fetchall() if cursor.description else None

    def stop(self):
        if (self._folder / "data" / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "--wait", "-m", "fast")

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)

    def _run(self, program, *arguments):
        command = [self._programs / program, *arguments, "-D", "data"]
        done = subprocess.run(command, cwd=self._folder, capture_output=True, text=True, check=False, **self._as)
        assert done.returncode == 0, done.stdout + done.stderr
