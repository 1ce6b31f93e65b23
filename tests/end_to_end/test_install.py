"""What is installed, and not the checkout, must be enough."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest

from support.archives import Served
from support.deposits import performance, read_tree, write_tree
from support.shared import CHECKOUT, program

pytestmark = pytest.mark.long

SOURCES = ("sago", "services", "libs", "pyproject.toml", "README.md", "LICENSE", ".gitignore")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("repository")
    for name in SOURCES:
        (shutil.copytree if (CHECKOUT / name).is_dir() else shutil.copy)(
            CHECKOUT / name, folder / name
        )
    git = [program("git"), "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "test", "--no-gpg-sign"]):
        subprocess.run([*git, *arguments], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_runs_the_main_job_outside_the_checkout(source, repository, tmp_path):
    target = f"git+file://{repository}"
    if source == "wheel":
        build = [
            sys.executable,
            "-m",
            "build",
            "--wheel",
            "--no-isolation",
            "-o",
            tmp_path,
            repository,
        ]
        subprocess.run(build, check=True, capture_output=True)
        [target] = tmp_path.glob("*.whl")
    venv.create(tmp_path / "env")
    python = tmp_path / "env/bin/python"
    # The dependencies are borrowed. A path in a .pth file does not bring its own .pth files.
    [packages] = (tmp_path / "env/lib").glob("*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed", "-q"]
    subprocess.run([python, "-m", "pip", "install", *options, target], check=True, cwd=tmp_path)
    found = subprocess.check_output(
        [python, "-c", "import sago_media as m; print(m.__file__)"], cwd=tmp_path
    )
    assert found.decode().startswith(str(packages))

    server = Served(tmp_path / "home", command=tmp_path / "env/bin/sago")
    try:
        sip = server.store(write_tree(tmp_path / "deposit", performance()))
        server.client().fetch(sip.aip_id, tmp_path / "dip", kind="originals")
    finally:
        server.stop()
    assert read_tree(tmp_path / "dip/data/originals") == performance()
