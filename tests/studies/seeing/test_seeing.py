import csv
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from slugswarm.envs.settings.config import resolve
from slugswarm.scripts.cli import main
from slugswarm.studies.seeing import conditions as seeing


@pytest.mark.slow
def test_reads_are_still_graded_where_the_swarm_could_not_fly():
    base = resolve({"world": "linear:2", "physics.threads": 1})
    clear = seeing.shadowed_reads(base)
    blind = seeing.shadowed_reads(resolve({"world.smoke": 10}, base=base))
    assert clear["correct"] > 5
    assert clear["wrong"] == blind["wrong"] == blind["correct"] == 0
    assert blind["unreadable"] >= blind["missed"]
    assert blind["unreadable"] > 5


def test_the_table_and_plot_hold_each_point(tmp_path):
    points = [
        seeing.Point("world.smoke", v, Counter(correct=9 - v, wrong=v, misplaced=v)) for v in (0, 1)
    ]
    seeing.write_table(points, tmp_path / "reads.csv")
    seeing.draw(points, tmp_path / "reads.png")
    rows = list(csv.DictReader((tmp_path / "reads.csv").read_text().splitlines()))
    assert [(row["correct"], row["wrong"]) for row in rows] == [("9", "0"), ("8", "1")]
    assert [(row["missed"], row["misplaced"]) for row in rows] == [("0", "0"), ("0", "1")]
    assert points[1].as_dict()["reads"] == {"correct": 8, "unreadable": 0, "wrong": 1}
    assert (tmp_path / "reads.png").read_bytes().startswith(b"\x89PNG")


def test_a_used_folder_or_an_unknown_condition_is_refused(tmp_path, capfd):
    assert main(["seeing", "--out", str(tmp_path), "--only", "seed"]) == 2
    (tmp_path / "mine.txt").write_text("mine")
    assert main(["seeing", "--out", str(tmp_path)]) == 2
    assert "not an empty folder" in capfd.readouterr().err


def test_ctrl_c_flies_none_of_the_runs_that_are_left(monkeypatch):
    flown, stopping = [], threading.Event()

    class Pool(ThreadPoolExecutor):
        def __init__(self, workers, *_):
            super().__init__(workers)

        def shutdown(self, wait=True, *, cancel_futures=False):
            super().shutdown(False, cancel_futures=cancel_futures)
            stopping.set()
            super().shutdown(wait)

    def fly(settings):
        flown.append(settings.seed)
        stopping.wait(10)
        return Counter()

    def interrupted(results, **_):
        raise KeyboardInterrupt
        yield

    monkeypatch.setattr(seeing, "ProcessPoolExecutor", Pool)
    monkeypatch.setattr(seeing, "shadowed_reads", fly)
    monkeypatch.setattr(seeing, "tqdm", interrupted)
    with pytest.raises(KeyboardInterrupt):
        seeing.measure(resolve(), ["world.smoke"], runs=2, workers=1)
    assert len(flown) <= 1  # of twelve
