import re
import runpy

import pytest
from support import ROOT


@pytest.fixture
def numbers_from(capsys, tmp_path, monkeypatch):
    def run(name, pattern):
        monkeypatch.chdir(tmp_path)
        runpy.run_path(ROOT / "examples" / f"{name}.py")
        return [float(found) for found in re.findall(pattern, capsys.readouterr().out)]

    return run


def test_new_task(numbers_from):
    planning, without_feedback = numbers_from("new_task", r"(\d+)% go")
    assert planning > 50
    assert without_feedback == pytest.approx(33, abs=5)


def test_depletion_and_replacement(numbers_from, tmp_path):
    found = numbers_from("depletion_and_replacement", r"(\d+)%")
    healthy, depleted, early, late, agonist = found[::2]
    assert min(healthy, early) > max(depleted, late, agonist) + 10
    assert found[7] < found[1] / 4, "a late precursor locks the choice to one arm"
    assert (tmp_path / "agonist.png").exists()


def test_compress_digits(numbers_from):
    pca, indifferent, selective = numbers_from("compress_digits", r"8 and 9: +([\d.]+)")
    assert selective < min(pca, indifferent)
