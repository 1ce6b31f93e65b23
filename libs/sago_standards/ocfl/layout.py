"""A storage root's own files, and where objects lie in it (OCFL extension 0003)."""

import hashlib
import json
import re

ROOT_DECLARATION = "0=ocfl_1.1"
OBJECT_DECLARATION = "0=ocfl_object_1.1"
OBJECT_DECLARATION_TEXT = b"ocfl_object_1.1\n"
INVENTORY = "inventory.json"
LOGS = "logs/"
# An object's folder lies below three folders named after its id's digest.
OBJECT_DEPTH = 4

_LAYOUT = "0003-hash-and-id-n-tuple-storage-layout"

# The declaration is last, so that a root which has it is whole.
ROOT_FILES = {
    f"extensions/{_LAYOUT}/config.json": json.dumps(
        {"extensionName": _LAYOUT, "digestAlgorithm": "sha256", "tupleSize": 3, "numberOfTuples": 3}
    ).encode(),
    "ocfl_layout.json": json.dumps(
        {
            "extension": _LAYOUT,
            "description": "Three folders from the SHA-256 of the id, then the id, percent-encoded",
        }
    ).encode(),
    ROOT_DECLARATION: b"ocfl_1.1\n",
}


def object_folder(object_id: str) -> str:
    digest = hashlib.sha256(object_id.encode()).hexdigest()
    name = re.sub(rb"[^A-Za-z0-9_-]", lambda byte: b"%%%02x" % byte[0][0], object_id.encode())
    folder = name.decode() if len(name) <= 100 else f"{name[:100].decode()}-{digest}"
    return f"{digest[:3]}/{digest[3:6]}/{digest[6:9]}/{folder}"
