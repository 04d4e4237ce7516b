"""Packs a finished build as a wheel with its libraries. jobs/wheel.sh runs it where they are.

    bundle.py BUILD FOLDER
"""
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import build_backend

LIBRARIES = Path(os.environ["CONDA_PREFIX"])


def unpack(wheel: Path, folder: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        for entry in archive.infolist():
            Path(archive.extract(entry, folder)).chmod(entry.external_attr >> 16 | 0o644)


def look_for_mpi_beside_python(content: Path) -> None:
    """The package mpich puts it into the lib above pythonX.Y/site-packages. This search path counts
    after LD_LIBRARY_PATH, so that a site's own MPI wins."""
    for name in ("bin/tqdeim", build_backend.MODULE):
        binary = content / "tqdeim" / name
        own = ["tqdeim/lib", "tqdeim.libs", "../.."]
        paths = [f"$ORIGIN/{os.path.relpath(content / each, binary.parent)}" for each in own]
        subprocess.run(["patchelf", "--set-rpath", ":".join(paths), binary], check=True)


def add_licences(content: Path) -> None:
    """Those of the packages from which a library or a header has come."""
    bundled = {re.sub(r"-[0-9a-f]{8}\.", ".", path.name) for path in content.glob("tqdeim.libs/*")}
    for record in LIBRARIES.glob("conda-meta/*.json"):
        package = json.loads(record.read_text())
        if package["name"] in ("cli11", "nlohmann_json", "tomlplusplus") or bundled & {
                Path(name).name for name in package["files"] if name.startswith("lib/")}:
            target = content / f"{build_backend.NAME}.dist-info/licenses" / package["name"]
            source = Path(package["extracted_package_dir"], "info/licenses")
            target.mkdir(parents=True)
            (target / "ABOUT").write_text("{name} {version}: {license}\n".format(**package))
            if source.exists():
                shutil.copytree(source, target, dirs_exist_ok=True)


def main(build: str, folder: str) -> None:
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        plain = work / build_backend.build_wheel(name, {"build-dir": build})
        subprocess.run(["auditwheel", "repair", "--exclude", "libmpi.so*", "--wheel-dir",
                        work / "repaired", plain], check=True)
        (repaired,) = work.glob("repaired/*.whl")
        unpack(repaired, content := work / "content")
        look_for_mpi_beside_python(content)
        add_licences(content)
        build_backend.pack(content, Path(folder, repaired.name))
        print(Path(folder, repaired.name))


if __name__ == "__main__":
    main(*sys.argv[1:])
