import pytest

from sago_storage.locations import s3 as requests
from support.accidents import Bucket, Site


@pytest.fixture
def new_site(tmp_path):
    sites = []

    def make(two=None, settings=""):
        sites.append(Site(tmp_path, two, settings))
        return sites[-1]

    yield make
    for site in sites:
        site.stop()


@pytest.fixture
def site(new_site):
    return new_site()


@pytest.fixture(params=["disk", pytest.param("seaweedfs", marks=pytest.mark.long)])
def any_site(request, new_site, monkeypatch):
    """Its second location is a folder, or a bucket on a real server."""
    if request.param == "disk":
        return new_site()
    monkeypatch.setattr(requests, "_FIRST_PAUSE", 0.0005)
    return new_site(Bucket(request.getfixturevalue("seaweedfs")))
