import httpx
import pytest

from support import showcase
from support.archives import Threaded, prepare_home


@pytest.fixture(scope="session")
def shown(tmp_path_factory):
    """A test that changes rights in it puts them back."""
    folder = tmp_path_factory.mktemp("showcase")
    prepare_home(folder / "home", settings='name = "사진 아카이브"')
    archive = Threaded(folder / "home")
    with httpx.Client(base_url=archive.url, timeout=60) as anyone:
        try:
            made = showcase.fill(archive, folder)
            made.anyone = anyone
            yield made
        finally:
            archive.stop()


@pytest.fixture
def closing(shown):
    """Sets a record's access until the end of the test."""
    before = {}

    def close(record, word="closed", **more):
        held = shown.archive.client().record(record.id).elements
        before.setdefault(record.id, (record, held.get("access_conditions")))
        showcase.set_access(shown.archive, record, word, **more)

    yield close
    for record, word in before.values():
        showcase.set_access(shown.archive, record, word, access_until=None)
