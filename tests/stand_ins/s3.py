"""A real S3 server, SeaweedFS, on loopback."""

import json
import socket
import subprocess
import time
from contextlib import ExitStack

from pyarrow.fs import FileSelector, FileSystem

# With these, Arrow's client looks nowhere else for its credentials or its region.
ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "only-for-tests",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}
_PORTS = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]


class S3:
    """`ENVIRONMENT` must be set."""

    def __init__(self, program, folder):
        with ExitStack() as stack:
            taken = {name: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for name in _PORTS}
            ports = {name: server.getsockname()[1] for name, server in taken.items()}
        keys = {"accessKey": ENVIRONMENT["AWS_ACCESS_KEY_ID"], "secretKey": ENVIRONMENT["AWS_SECRET_ACCESS_KEY"]}
        identity = {"name": "test", "credentials": [keys], "actions": ["Admin", "Read", "Write", "List"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        options = {"ip": "127.0.0.1", "dir": folder, "s3.config": folder / "s3.json", "s3.port.iceberg": 0, **ports}
        options |= {"master.volumeSizeLimitMB": 64, "master.telemetry": "false", "s3": "true"}
        with (folder / "log").open("w") as log:
            command = [program, "server", *(f"-{name}={value}" for name, value in options.items())]
            self._process = subprocess.Popen(command, cwd=folder, stdout=log, stderr=log)
        self.address = f"s3://bucket/lgd?scheme=http&region=us-east-1&endpoint_override=127.0.0.1:{ports['s3.port']}"
        self._files, _ = FileSystem.from_uri(f"{self.address}&allow_bucket_creation=true")

    def put(self, name):
        """It waits for the server to start."""
        deadline = time.monotonic() + 90
        while True:
            try:
                self._files.create_dir("bucket")
                with self._files.open_output_stream(f"bucket/lgd/{name}") as file:
                    return file.write(b"text")
            except OSError:
                if time.monotonic() > deadline or self._process.poll() is not None:
                    raise
                time.sleep(0.5)

    def names(self):
        return [
            one.base_name for one in self._files.get_file_info(FileSelector("bucket", recursive=True)) if one.is_file
        ]

    def close(self):
        self._process.kill()
        self._process.wait()
