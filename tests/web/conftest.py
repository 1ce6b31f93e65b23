from functools import cache

import pytest

from support.archives import Threaded, prepare_home
from support.browsers import signed_in


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """An archive that begins empty. `desk.of(role)` is a visitor who is signed in to it."""
    folder = tmp_path_factory.mktemp("desk")
    prepare_home(folder / "home", {name: folder / name for name in ("main", "mirror")})
    archive = Threaded(folder / "home")
    archive.of = cache(lambda role: signed_in(archive, role))
    yield archive
    archive.stop()
