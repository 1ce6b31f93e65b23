import pytest

from support.archives import Threaded, prepare_home


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """One archive for a module whose tests do not mind one another's records."""
    prepare_home(home := tmp_path_factory.mktemp("library") / "home")
    archive = Threaded(home)
    yield archive
    archive.stop()
