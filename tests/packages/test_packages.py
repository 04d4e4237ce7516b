"""Each package is installed outside the checkout, and runs the main job there."""
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import PROGRAM, ROOT, field, mpirun

BUILD = PROGRAM.parent
WHOLE = field(30, 11, 6)
PIP = ["-m", "pip", "--disable-pip-version-check", "--no-cache-dir"]


def call(*words, **variables):
    environment = {name: value for name, value in os.environ.items()
                   if name not in ("PYTHONPATH", "LD_LIBRARY_PATH")}
    done = subprocess.run(list(map(str, words)), env=environment | variables, text=True,
                          capture_output=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_command(program, binary=None):
    """Six modes give these fields exactly."""
    assert f"=> {Path.cwd()}" in next(line for line in call("ldd", binary or program).splitlines()
                                      if "libtqdeim" in line)
    np.save("train.npy", WHOLE[:, :8])
    np.save("test.npy", WHOLE[:, 8:])
    told = call(*mpirun(2), program, "fit", "train.npy", "--modes", 6, "--out", "m.h5", "--json")
    assert len(json.loads(told)["peak_memory"]) == 2
    call(program, "sample", "m.h5", "test.npy", "--out", "log.csv")
    call(program, "reconstruct", "m.h5", "log.csv", "--out", "field.npy")
    np.testing.assert_allclose(np.load("field.npy"), WHOLE[:, 8:], atol=1e-8)


def check_generate(program):
    if (BUILD / "libtqdeim_petsc.so").exists():
        call(program, "generate", "burgers", "--set", "nodes=20", "--out", "b.h5")


def check_pip_install(what, **variables):
    environment = Path("environment").absolute()
    python = environment / "bin/python"
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", environment)
    call(python, *PIP, "install", "--no-index", what, **variables)
    (package,) = environment.glob("lib/*[0-9][0-9]/site-packages/tqdeim")
    check_command(environment / "bin/tqdeim", package / "bin/tqdeim")
    loaded = call(python, "-c", """
import importlib.metadata, numpy as np, tqdeim
assert importlib.metadata.version("tqdeim") == tqdeim.__version__
model, test = tqdeim.fit(np.load("train.npy"), modes=6), np.load("test.npy")
assert np.allclose(model.reconstruct(model.sample(test)), test)
print(open("/proc/self/maps").read())""")
    ours = [line for line in loaded.splitlines() if "libtqdeim" in line]
    assert ours and all(str(environment) in line for line in ours)
    assert (package / "py.typed").exists()
    return environment / "bin/tqdeim"


def test_a_wheel():
    call(sys.executable, *PIP, "wheel", "--no-index", "--no-deps", "--config-settings",
         f"build-dir={BUILD}", ROOT)
    (wheel,) = Path().glob("tqdeim-*.whl")
    check_generate(check_pip_install(wheel))


def test_an_editable_install_follows_the_checkout():
    python = Path("environment/bin/python").absolute()
    call(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "environment")
    call(python, *PIP, "install", "--no-index", "--config-settings", f"build-dir={BUILD}",
         "-e", ROOT)
    found = call(python, "-c", "import tqdeim._fit; print(tqdeim._fit.__file__)").strip()
    assert Path(found).samefile(ROOT / "drivers/python/tqdeim/_fit.py")
    assert call("environment/bin/tqdeim", "--version") == call(PROGRAM, "--version")


@pytest.mark.skipif("TQDEIM_TEST_GIT_URL" not in os.environ, reason="it compiles everything again")
def test_a_git_url():
    # A repository of the source distribution tests that too, and has what is not yet committed.
    name = call(sys.executable, "-B", "-c", "import build_backend as b; print(b.build_sdist('.'))",
                PYTHONPATH=str(ROOT / "drivers/python")).strip()
    call("tar", "-xf", name)
    source = Path(name.removesuffix(".tar.gz")).absolute()
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]):
        call(*git, *words)
    check_pip_install(f"git+file://{source}", CMAKE_ARGS="-DCMAKE_CXX_FLAGS_RELEASE=-O0")


def cpack(generator, pattern):
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-G", generator, "-B", Path.cwd())
    (package,) = Path().glob(pattern)
    return package


def test_an_archive():
    archive = cpack("TGZ", "tqdeim-*.tar.gz")
    call("tar", "-xf", archive)
    prefix = Path(archive.name.removesuffix(".tar.gz")).absolute()
    check_command(prefix / "bin/tqdeim")
    check_generate(prefix / "bin/tqdeim")
    # The test `installed_package` builds a program against these.
    assert (prefix / "include/tqdeim/tqdeim.hpp").exists()
    assert list(prefix.glob("lib*/**/cmake/tqdeim/tqdeimConfig.cmake"))


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps") or sys.prefix != "/usr",
                    reason="the libraries may not be Debian's")
def test_a_debian_package():
    package = cpack("DEB", "tqdeim_*.deb")
    needs = call("dpkg-deb", "--field", package, "Depends")
    assert "libhdf5" in needs and "python" not in needs
    call("dpkg-deb", "--extract", package, "root")
    check_command(Path("root/usr/bin/tqdeim").absolute())
