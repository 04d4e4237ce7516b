"""What pip calls to make a wheel (PEP 517): CMake builds and installs, and this packs the result.

It stands in for scikit-build-core so that pip has nothing to fetch before it builds: many clusters
have no way to PyPI, and Debian 12 lacks that package. CMAKE_ARGS goes to cmake. The setting
`build-dir` names a finished build to pack instead.
"""
import base64
import hashlib
import os
import re
import shlex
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
METADATA = f"""Metadata-Version: 2.1
Name: tqdeim
Version: {VERSION}
Summary: Places a few sensors in a field, and gets the whole field back from them
License: BSD-3-Clause
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
Requires-Dist: xarray
Requires-Dist: matplotlib; extra == "plots"
Requires-Dist: mpi4py; extra == "mpi"
Provides-Extra: plots
Provides-Extra: mpi
Description-Content-Type: text/markdown

{(ROOT / "README.md").read_text("utf-8")}"""
# The wheel links the MPI and HDF5 of this machine, so it is no manylinux one.
PYTHON = "cp{}{}".format(*sys.version_info)
TAG = f"{PYTHON}-{PYTHON}{sys.abiflags}-{re.sub('[-.]', '_', sysconfig.get_platform())}"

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


def _pack(folder: Path, wheel: Path) -> None:
    record = f"{NAME}.dist-info/RECORD"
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


def build_wheel(wheel_directory: str, config_settings: Settings = None,
                metadata_directory: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as work:
        build, package = Path(work, "build"), Path(work, "content", "tqdeim")
        if finished := (config_settings or {}).get("build-dir"):
            build = Path(finished)
        else:
            _compile(build)
        for component in ("runtime", "python"):
            _cmake("--install", build, "--prefix", package, "--component", component, "--strip")
        if not (package / f"_core{sysconfig.get_config_var('EXT_SUFFIX')}").exists():
            sys.exit(f"{build} has no module for {sys.executable}; leave build-dir out")
        prepare_metadata_for_build_wheel(str(package.parent))
        wheel = Path(wheel_directory, f"{NAME}-{TAG}.whl")
        _pack(package.parent, wheel)
    return wheel.name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    sdist = Path(sdist_directory, f"{NAME}.tar.gz")
    with tarfile.open(sdist, "w:gz") as archive, tempfile.TemporaryDirectory() as work:
        Path(work, "PKG-INFO").write_text(METADATA, "utf-8")
        archive.add(Path(work, "PKG-INFO"), f"{NAME}/PKG-INFO")
        for name in ("CITATION.cff", "CMakeLists.txt", "LICENSE", "README.md", "pyproject.toml",
                     "bench", "cmake", "configs", "docs", "drivers", "include", "jobs", "src",
                     "tests"):
            archive.add(ROOT / name, f"{NAME}/{name}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
    return sdist.name
