import re
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from tests.support.commands import Running
from tests.support.needs import ROOT, shared_data
from tests.support.studies import Study

PAGE = (ROOT / "docs/first-study.md").read_text(encoding="utf-8")


def blocks(kind):
    return re.findall(rf"```{kind}\n(.*?)```", PAGE, re.DOTALL)


_INSTALL, RECORD, EXPERIMENT, REHEARSAL, REAL = map(shlex.split, "".join(blocks("sh")).splitlines())


def study(command, folder):
    [_, verb, dataset, *options, flag, out] = command
    assert (verb, flag) == ("study", "--out")
    return Study(dataset, folder / out, *options)


def numbers(text):
    return [float(each) for each in re.findall(r"[-+]?\d+\.?\d*", text)]


def test_the_rehearsal_goes_from_lsl_markers_to_a_report(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, kind in (("experiment.py", "python"), ("study.csv", "csv")):
        (tmp_path / name).write_text(*blocks(kind))
    with Running(*RECORD[1:]) as agent:
        agent.wait_for_output("Feed")
        subprocess.run([sys.executable, *EXPERIMENT[1:]], check=True)
        assert agent.interrupt() == 0
    rehearsal = study(REHEARSAL, tmp_path)
    seconds = rehearsal.summary("seconds")
    assert list(seconds) == [("P01", "rest"), ("P01", "task")]
    assert all(float(each) >= 5 for each in seconds.values())
    assert "Too few people" in rehearsal.text
    assert "baselines are short" in rehearsal.text


def test_the_real_study_gives_the_pages_numbers_and_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shared_data("eegmat").parent)
    real = study(REAL, tmp_path)
    printed = capsys.readouterr().out.rpartition("Wrote")[0]
    assert numbers(printed) == pytest.approx(numbers(*blocks("text")), abs=0.002)
    assert "learned from all 24" in real.text
    shown, drawn = (
        [float(dot.get("cy")) for dot in ElementTree.parse(path).findall("{*}circle")]
        for path in (ROOT / "docs/first-study.svg", real.out / "figure.svg")
    )
    assert shown == pytest.approx(drawn, abs=0.5)
