"""Runs the commands of docker-compose.yml as processes, against real servers on loopback."""

import os
import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from sago_platform.archive import Archive
from sago_platform.settings import load_settings
from support import servers
from support.archives import Running, answers, eventually, free_port
from support.shared import CHECKOUT

COMPOSE = yaml.safe_load((CHECKOUT / "docker-compose.yml").read_text())["services"]
OURS = {name: service for name, service in COMPOSE.items() if service["image"] == "sago-archive"}


@contextmanager
def cluster(folder, database_url, bucket_url):
    home, port = folder / "home", free_port()
    variables = os.environ | {
        "POSTGRES_PASSWORD": servers.PASSWORD,
        "REDIS_PASSWORD": servers.PASSWORD,
        "SAGO_BUCKET": bucket_url,
    }
    # What Docker's network and volumes would have given.
    places = {
        "postgres:5432/sago": database_url.rpartition("@")[2],
        "/var/lib/sago": str(home),
        "127.0.0.1:8000": f"127.0.0.1:{port}",
    }

    def fill(text):
        text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda match: variables[match[1]], text)
        text = re.sub(r"\$\{(\w+):-([^}]*)\}", lambda match: match[2], text)
        return re.sub("|".join(places), lambda match: places[match[0]], text)

    def environment(service):
        image = {"SAGO_HOME": str(home), "SAGO_HOST": "127.0.0.1", "SAGO_PORT": str(port)}
        path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        return os.environ | path | image | {x: fill(y) for x, y in service["environment"].items()}

    with ExitStack() as stack:
        arguments = map(fill, COMPOSE["redis"]["command"][1:])
        places["redis:6379"] = f"127.0.0.1:{stack.enter_context(servers.redis(arguments))}"
        log = stack.enter_context((folder / "cluster.log").open("w"))
        started = []
        for name, service in OURS.items():
            command = list(map(fill, service["command"]))
            if name == "init":
                subprocess.run(command, env=environment(service), stdout=log, check=True)
                continue
            started.append(subprocess.Popen(command, env=environment(service), stderr=log))
            stack.callback(started[-1].wait, 30)
        stack.callback(lambda: [process.terminate() for process in started])
        url = f"http://127.0.0.1:{port}"
        eventually(lambda: answers(f"{url}/healthz"))
        env = environment(OURS["api"])
        settings = load_settings(home).model_copy(update={"database_url": env["SAGO_DATABASE_URL"]})
        running = Running(home, url, Archive(settings))
        running.env = env
        running.health_checks = {
            tuple(map(fill, service["healthcheck"]["test"][1:]))
            for name, service in OURS.items()
            if name != "init"
        }
        yield running
        running.archive.database.engine.dispose()
