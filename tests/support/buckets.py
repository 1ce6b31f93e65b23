"""S3 servers on loopback: moto, which comes with the test tools, and SeaweedFS, a real one."""

import json
import os
import signal
import socket
import sys
import tempfile
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import boto3
from botocore.exceptions import BotoCoreError, ClientError

from sago_standards.ocfl.layout import object_folder
from support.archives import free_port
from support.relay import Relay, flaky
from support.servers import listens, server
from support.shared import program


class S3:
    """The tests' own client reaches the server directly, and Sago reaches it through `relay`."""

    def __init__(self, port, relay):
        self.port, self.relay = port, relay
        self.client = boto3.client("s3", endpoint_url=f"http://127.0.0.1:{port}")

    def new_bucket(self, **options):
        """Its name, and its URL as a location."""
        name = f"sago-{uuid.uuid4().hex}"
        self.client.create_bucket(Bucket=name, **options)
        return name, f"s3://{name}/root?endpoint=http://127.0.0.1:{self.relay.port}"

    def keys(self, bucket, prefix=""):
        pages = self.client.get_paginator("list_objects_v2").paginate(Bucket=bucket, Prefix=prefix)
        return [item["Key"] for page in pages for item in page.get("Contents", [])]

    def read(self, bucket, key, **options):
        return self.client.get_object(Bucket=bucket, Key=key, **options)["Body"].read()

    def download(self, bucket, folder):
        for key in self.keys(bucket):
            (folder / key).parent.mkdir(parents=True, exist_ok=True)
            (folder / key).write_bytes(self.read(bucket, key))
        return folder / "root"


def key_of(aip_id, path=""):
    return f"root/{object_folder(f'urn:uuid:{aip_id}')}/{path}"


@contextmanager
def moto():
    port = free_port()
    command = [sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port]
    with server(command, lambda: listens(("127.0.0.1", port))), Relay(port) as relay:
        yield S3(port, relay)


def _free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


@contextmanager
def seaweedfs():
    """Its relay throttles a tenth of the requests, and cuts some of the others."""
    weed = program("weed")
    names = [f"{x}.port{y}" for x in ("s3", "master", "volume", "filer") for y in ("", ".grpc")]
    ports = dict(zip(names, _free_ports(len(names)), strict=True))
    keys = {
        "accessKey": os.environ["AWS_ACCESS_KEY_ID"],
        "secretKey": os.environ["AWS_SECRET_ACCESS_KEY"],
    }
    identity = {"name": "test", "credentials": [keys], "actions": ["Admin"]}
    with tempfile.TemporaryDirectory() as folder, Relay(ports["s3.port"], flaky()) as relay:
        Path(folder, "s3.json").write_text(json.dumps({"identities": [identity]}))
        options = ports | {
            "dir": folder,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "master.telemetry": "false",
            "master.peers": "none",
            "master.volumeSizeLimitMB": 1024,
            "volume.max": 2000,
            "volume.minFreeSpace": "100MiB",
            "filer.localSocket": f"{folder}/filer.sock",
            "s3.localSocket": f"{folder}/s3.sock",
            "s3.config": f"{folder}/s3.json",
            "s3.port.iceberg": 0,
        }
        command = [weed, f"-logdir={folder}", "server", "-s3"]
        command += [f"-{name}={value}" for name, value in options.items()]
        s3 = S3(ports["s3.port"], relay)

        def takes_writes():
            with suppress(BotoCoreError, ClientError):
                if listens(("127.0.0.1", s3.port)):
                    return s3.client.put_object(
                        Bucket=s3.new_bucket()[0], Key="a", Body=bytes(9999)
                    )
            return False

        with server(command, takes_writes, signal.SIGKILL, cwd=folder):
            yield s3
