"""What pip calls to make a wheel (PEP 517 and 660): CMake builds, and this packs the result.

It stands in for scikit-build-core so that pip has nothing to fetch before it builds: many clusters
have no way to PyPI, and Debian 12 lacks that package. CMAKE_ARGS goes to cmake. The setting
`build-dir` names a finished build to pack instead.
"""
import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
(VERSION,) = re.findall(r"project\(tqdeim VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
NAME = f"tqdeim-{VERSION}"
METADATA = f"""Metadata-Version: 2.2
Name: tqdeim
Version: {VERSION}
Summary: Places a few sensors in a field, and gets the whole field back from them
License: BSD-3-Clause
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
Requires-Dist: xarray
Requires-Dist: cftime
Requires-Dist: matplotlib; extra == "plots"
Requires-Dist: mpi4py; extra == "mpi"
Requires-Dist: mpich; extra == "mpich"
Provides-Extra: plots
Provides-Extra: mpi
Provides-Extra: mpich
Description-Content-Type: text/markdown

{(ROOT / "README.md").read_text("utf-8")}"""
# The wheel links the MPI and HDF5 of this machine, so it is no manylinux one. jobs/wheel.sh makes
# it one.
PYTHON = "cp{}{}".format(*sys.version_info)
TAG = f"{PYTHON}-{PYTHON}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"

MODULE = f"_core{sysconfig.get_config_var('EXT_SUFFIX')}"

Settings = dict[str, str] | None


def _cmake(*words: object) -> None:
    subprocess.run(["cmake", *map(str, words)], check=True)


def _compile(build: Path) -> None:
    has_petsc = subprocess.run("pkg-config PETSc || pkg-config petsc", shell=True).returncode == 0
    _cmake("-S", ROOT, "-B", build, f"-DTQDEIM_PYTHON={sys.executable}", "-DTQDEIM_WITH_PYTHON=ON",
           f"-DTQDEIM_WITH_PETSC={has_petsc}", "-DTQDEIM_TESTS=OFF",
           *shlex.split(os.environ.get("CMAKE_ARGS", "")))
    # As in jobs/build.sh: a compiler takes up to 2 GB.
    _cmake("--build", build, "--parallel",
           os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or min(len(os.sched_getaffinity(0)), 6))


def _built(settings: Settings, folder: Path) -> Path:
    """The build that the settings name, or else a new one in `folder`."""
    build = Path((settings or {}).get("build-dir") or folder).absolute()
    if build == folder:
        _compile(build)
    if not (build / "python/tqdeim" / MODULE).exists():
        sys.exit(f"{build} has no module for {sys.executable}; leave build-dir out")
    return build


def pack(folder: Path, wheel: Path) -> None:
    record = f"{NAME}.dist-info/RECORD"
    (folder / record).unlink(missing_ok=True)
    lines = [f"{record},,"]
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(filter(Path.is_file, folder.rglob("*")), reverse=True):
            content = path.read_bytes()
            digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
            lines.append(f"{path.relative_to(folder)},sha256={digest},{len(content)}")
            archive.write(path, path.relative_to(folder))
        archive.writestr(record, "\n".join(lines) + "\n")


def prepare_metadata_for_build_wheel(metadata_directory: str,
                                     config_settings: Settings = None) -> str:
    folder = Path(metadata_directory, f"{NAME}.dist-info")
    folder.mkdir()
    for name, text in {
        "METADATA": METADATA,
        "LICENSE": (ROOT / "LICENSE").read_text("utf-8"),
        "WHEEL": f"Wheel-Version: 1.0\nGenerator: tqdeim\nRoot-Is-Purelib: false\nTag: {TAG}\n",
        "entry_points.txt": "[console_scripts]\ntqdeim = tqdeim._command:main\n",
    }.items():
        (folder / name).write_text(text, "utf-8")
    return folder.name


def _finished(content: Path, wheel_directory: str) -> str:
    prepare_metadata_for_build_wheel(str(content))
    pack(content, wheel := Path(wheel_directory, f"{NAME}-{TAG}.whl"))
    return wheel.name


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as work:
        build, content = _built(config_settings, Path(work, "build")), Path(work, "content")
        for component in ("runtime", "python"):
            _cmake("--install", build, "--prefix", content / "tqdeim", "--component", component,
                   "--strip")
        return _finished(content, wheel_directory)


def build_editable(wheel_directory: str, config_settings: Settings = None,
                   metadata_directory: str | None = None) -> str:
    """The package is then a folder of links, to the checkout's scripts and to the build."""
    build = _built(config_settings, ROOT / "build-editable")
    package = build / "editable/tqdeim"
    shutil.rmtree(package, ignore_errors=True)
    (package / "bin").mkdir(parents=True)
    (package / "bin/tqdeim").symlink_to(build / "tqdeim")
    scripts = filter(Path.is_file, (ROOT / "drivers/python/tqdeim").iterdir())
    for path in (*scripts, build / "python/tqdeim" / MODULE):
        (package / path.name).symlink_to(path)
    with tempfile.TemporaryDirectory() as content:
        Path(content, "tqdeim.pth").write_text(f"{package.parent}\n")
        return _finished(Path(content), wheel_directory)


prepare_metadata_for_build_editable = prepare_metadata_for_build_wheel


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    sdist = Path(sdist_directory, f"{NAME}.tar.gz")
    with tarfile.open(sdist, "w:gz") as archive, tempfile.TemporaryDirectory() as work:
        Path(work, "PKG-INFO").write_text(METADATA, "utf-8")
        archive.add(Path(work, "PKG-INFO"), f"{NAME}/PKG-INFO")
        for name in ("CITATION.cff", "CMakeLists.txt", "LICENSE", "README.md", "pyproject.toml",
                     "bench", "cmake", "configs", "docs", "drivers", "include", "jobs",
                     "packaging", "src", "tests"):
            archive.add(ROOT / name, f"{NAME}/{name}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
    return sdist.name
