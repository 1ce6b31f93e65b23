"""Schemathesis against our own OpenAPI document. SAGO_TEST_EXAMPLES makes it longer."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from sago_access.messages import NotifyPortal
from support import showcase

pytestmark = pytest.mark.long

CONFIGURATION = """
[dictionaries.ids]
values = {ids}

[parameters]
"path.id" = {{ dictionary = "ids", probability = 0.8 }}
"path.identifier" = {{ dictionary = "ids", probability = 0.8 }}
"""


def test_no_request_is_answered_with_a_server_error(new_archive, new_database, tmp_path):
    examples = os.environ.get("SAGO_TEST_EXAMPLES")
    archive = new_archive(settings=f'database_url = "{new_database()}"\n')
    # It registers webhooks at made-up addresses, which must never be called.
    archive.withheld.add(NotifyPortal.kind())
    made = showcase.fill(archive, tmp_path)
    records = (made.open, made.file, made.work, made.production, made.actor, made.open.file)
    ids = [made.photos_aip, next(archive.client().sips()).id, *(x.id for x in records)]
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(ids=json.dumps(ids)))
    command = [Path(sys.executable).with_name("st"), "run", f"{archive.url}/api/v1/openapi.json"]
    command += ["-H", f"Authorization: Bearer {archive.token()}", "-c", "not_a_server_error"]
    command += ["-n", examples or "6", "--phases", "coverage,fuzzing" if examples else "fuzzing"]
    command += ["--seed", "1951", "--suppress-health-check", "all", "--no-shrink"]
    # Or it could revoke the token that it uses.
    command += ["--exclude-name", "DELETE /api/v1/tokens/{id}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    print(done.stdout)
    assert done.returncode == 0
    assert archive.get("/whoami")["role"] == "admin"
