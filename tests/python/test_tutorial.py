"""Runs the tutorials from top to bottom, and compares the output with what they show."""
import doctest
import math
import os
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib
import pytest
from conftest import PROGRAM, ROOT, run

FRACTION = re.compile(r"\d+\.\d+(?:e-?\d+)?")


def same_line(shown, real):
    """Times may differ, and other fractions by what rounding does to a validated choice."""
    shown, real = (re.sub(r" in [\d.]+ s", "", line).rstrip() for line in (shown, real))
    return FRACTION.sub("#", shown) == FRACTION.sub("#", real) and all(
        math.isclose(float(a), float(b), rel_tol=0.02)
        for a, b in zip(FRACTION.findall(shown), FRACTION.findall(real)))


def same_lines(shown, real):
    if shown[:1] == ["..."]:
        return any(same_lines(shown[1:], real[skipped:]) for skipped in range(len(real) + 1))
    return shown == real or bool(shown and real) and same_line(shown[0], real[0]) \
        and same_lines(shown[1:], real[1:])


class Checker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return same_lines(want.splitlines(), got.splitlines())


def test_the_comparison_can_fail():
    assert same_lines(["a 1.00 in 2.0 s", "...", "b 7"], ["a 1.01 in 9.0 s", "c", "b 7"])
    for real in (["a 1.1", "b 7"], ["a 1.0", "b 8"], ["a 1.0", "b 7", "c"], ["a 1.0"]):
        assert not same_lines(["a 1.00", "...", "b 7"], real)


def follow(page, monkeypatch):
    matplotlib.use("Agg")
    monkeypatch.setenv("PATH", f"{PROGRAM.parent}:{os.environ['PATH']}")
    monkeypatch.setenv("CAVITY", str(ROOT / "docs/cavity/run.sh"))
    text = (ROOT / "docs" / page).read_text()
    session = ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.M | re.S):
        if language == "toml":
            Path("study.toml").write_text(block)
        session += block if language == "pycon" else ""
        for step in re.split(r"^\$ ", block, flags=re.M)[1:] if language == "console" else []:
            line, *shown = step.splitlines()
            done = subprocess.run(line, shell=True, check=True, capture_output=True, text=True)
            assert same_lines(shown, done.stdout.splitlines()), done.stdout
            assert "warning" not in done.stderr
    failed, tried = doctest.DocTestRunner(Checker(), verbose=False).run(
        doctest.DocTestParser().get_doctest(session, {}, "tutorial", None, 0))
    assert failed == 0 and tried > 0
    assert Path("study/report.html").exists()


@pytest.mark.skipif("PETSc" not in run("--version", ranks=0).stdout, reason="it needs `generate`")
def test_the_tutorial_shows_what_happens(monkeypatch):
    follow("tutorial.md", monkeypatch)
    assert Path("tutorial.png").exists()


@pytest.mark.skipif(not shutil.which("icoFoam"), reason="it needs OpenFOAM")
def test_the_tutorial_with_openfoam_shows_what_happens(monkeypatch):
    follow("tutorial-openfoam.md", monkeypatch)
