import site
import subprocess
import sys
import venv

import pytest

from tests.support import ROOT


def install(folder, requirement):
    """A new environment that holds its own copy of the package, and borrows this one's dependencies."""
    venv.create(folder, symlinks=True)
    python = folder / "bin" / "python"
    pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    subprocess.run([*pip, "--prefix", folder, requirement], check=True, capture_output=True)
    (next(folder.glob("lib/*/site-packages")) / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    return python


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture
def from_wheel(wheel, tmp_path):
    return install(tmp_path / "environment", wheel)


@pytest.fixture
def from_git(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not run: this is not a git checkout")
    return install(tmp_path / "environment", f"git+{ROOT.as_uri()}")
