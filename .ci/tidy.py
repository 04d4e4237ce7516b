"""Runs clang-tidy on each unit of build/ that has not yet passed on this machine as it is now."""
import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tqdeim/tidy"
TIDY = ["clang-tidy-19", "--quiet", f"--config-file={ROOT}/.clang-tidy"]
# Clang finds deprecated calls inside the stable_sort of GCC 12; GCC itself checks ours.
LENIENT = ["-Wno-unknown-warning-option", "-Wno-deprecated-declarations"]

Unit = tuple[str, list[str]]  # a source file, and the flags of its compiler


def output_of(*words: str) -> str:
    return subprocess.check_output(words, text=True)


def units() -> list[Unit]:
    found = []
    for entry in json.loads((ROOT / "build/compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        found.append((entry["file"], words[1:words.index("-o")]))
    # These two are built by other means.
    flags = ["-std=c++20", f"-I{ROOT}/include", f"-I{ROOT}/src", "-DOMPI_SKIP_MPICXX",
             "-DFUZZ_TARGET=csv", "-isystem",
             output_of("pkg-config", "--variable=includedir", "ompi-c").strip()]
    return found + [(str(ROOT / name), flags)
                    for name in ("docs/example/example.cpp", "tests/fuzz/parsers.cpp")]


def digest(content: bytes) -> str:
    """The same wherever the checkout lies."""
    return hashlib.sha256(content.replace(bytes(ROOT), b".")).hexdigest()


@cache
def file_digest(name: str) -> str:
    return digest(Path(name).read_bytes())


def mark_of(unit: Unit) -> Path:
    """Its name changes with clang-tidy, its settings, the flags and every file that is included."""
    source, flags = unit
    included = shlex.split(output_of("g++", *flags, "-M", source).replace("\\\n", " "))[1:]
    files = [__file__, str(ROOT / ".clang-tidy"), *included]
    version = output_of(TIDY[0], "--version").splitlines()[0]
    return PASSED / digest("\n".join([version, *flags, *map(file_digest, files)]).encode())


def check(unit: Unit) -> str:
    mark = mark_of(unit)
    if mark.exists():
        return "unchanged"
    if subprocess.run([*TIDY, unit[0], "--", *unit[1], *LENIENT]).returncode != 0:
        return "with findings"
    mark.touch()
    return "clean"


def main() -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        outcomes = list(pool.map(check, units()))
    print("Units:", ", ".join(f"{outcomes.count(each)} {each}" for each in sorted(set(outcomes))))
    return int("with findings" in outcomes)


if __name__ == "__main__":
    sys.exit(main())
