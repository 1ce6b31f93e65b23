import shutil
from types import SimpleNamespace

import pytest

from support.archives import Threaded, prepare_home
from support.publicity import deposit, set_access


@pytest.fixture(scope="session")
def _model_home(tmp_path_factory):
    prepare_home(home := tmp_path_factory.mktemp("changes") / "home")
    archive = Threaded(home)
    aip_id = deposit(archive, ["광장/1.jpg", "광장/2.jpg"], who=("depositor", "first")).aip_id
    deposit(archive, ["연행/3.jpg"], who=("depositor", "first"))
    person = {"name": "한비밀", "dates": "1961~", "history": "수배 중 은신"}
    contents = {
        "aip_id": aip_id,
        "open_folder": set_access(archive, archive.the("file", "[광장]"), "open"),
        "photo": archive.the("photo", "[2]"),
        "unopened_folder": archive.the("file", "[연행]"),
        "unopened": archive.the("photo", "[3]"),
        "person": archive.client().create_record("person", person),
    }
    archive.settle()
    archive.stop()
    return home, contents


@pytest.fixture
def held(new_archive, tmp_path, _model_home):
    """An open folder of two photographs, one that nobody opened, and a person whom none names."""
    home, contents = _model_home
    shutil.copytree(home, tmp_path / "home")
    archive = new_archive()
    return SimpleNamespace(archive=archive, client=archive.client(), **contents)
