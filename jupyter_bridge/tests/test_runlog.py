"""Laws of a run's record, under random output and readers of every speed."""

import asyncio
import itertools
import json
import random
import time
from pathlib import Path

import pytest

from jupyter_bridge.server import limits
from jupyter_bridge.server.kernels.listener import Backlog
from jupyter_bridge.server.runs.log import Record
from jupyter_bridge.server.runs.run import Cursor, Run
from jupyter_bridge.server.runs.store import Runs

from .host import printed
from .server import Json

LIMIT = 1 << 16


@pytest.fixture(autouse=True)
def small_runs(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(limits, "RUN_BYTES", LIMIT)


def new_run(runs: Runs, name: str = "r") -> Run:
    cells = [{"msg_id": str(number)} for number in range(4)]
    report = {"run": name, "path": "a.py", "client": None, "kernel": "k", "lines": {}}
    return runs.create({**report, "cells": cells})


def say(run: Run, cell: int, text: str) -> None:
    content = {"name": "stdout", "text": text}
    run.add({"type": "message", "cell": cell, "msg_type": "stream", "content": content})


def drain(cursor: Cursor) -> list[Record]:
    return list(itertools.chain.from_iterable(iter(cursor.read, None)))


def events(records: list[Record]) -> list[Json]:
    return [json.loads(record.json) for record in records]


@pytest.mark.parametrize("seed", range(12))
def test_readers_miss_only_what_is_marked(tmp_path: Path, seed: int) -> None:
    chance = random.Random(seed)
    on_disk = seed % 3 > 0
    if not on_disk:
        (tmp_path / "runs").write_text("a file in the folder's place")
    runs = Runs(tmp_path / "runs")
    run = new_run(runs)
    readers: dict[float, tuple[Cursor, list[Record]]] = {
        speed: (Cursor(run), []) for speed in (1, 0.05, 0.005, 0)
    }
    said: list[list[str]] = []
    for cell in range(4):
        run.set_status(cell, "running")
        said.append([f"{n}:{'x' * chance.randrange(200)}" for n in range(chance.randrange(400))])
        for word in said[cell]:
            say(run, cell, word + " ")
            assert run.events.size <= LIMIT
            for speed, (cursor, records) in readers.items():
                if chance.random() < speed:
                    records += drain(cursor)
        run.set_status(cell, "ok")
    run.end()

    for speed, (cursor, records) in readers.items():
        records += drain(cursor)
        assert [record.id for record in records] == sorted({record.id for record in records})
        assert (records[0].type, records[-1].type) == ("queued", "end")
        for cell, words in enumerate(said):
            own = [event for event in events(records) if event.get("cell") == cell]
            assert [own[0]["status"], own[-1]["status"]] == ["running", "ok"]
            complete = printed(own).split() == words
            assert complete != bool(printed(own, "stderr"))
            assert complete or speed < 1
    whole = drain(Cursor(run))
    middle = chance.randrange(len(whole))
    assert drain(Cursor(run, whole[middle].id)) == whole[middle + 1 :]
    if on_disk:
        reloaded = Runs(tmp_path / "runs")
        reloaded.load()
        assert drain(Cursor(reloaded.of("a.py")[0])) == whole


def test_one_huge_message_keeps_its_ends_or_is_replaced(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(limits, "RUN_LARGE_BYTES", LIMIT)
    run = new_run(Runs(tmp_path))
    say(run, 0, "start" + "x" * (10 * LIMIT) + "end")
    content = {"data": {"image/png": "A" * LIMIT}}
    run.add({"type": "message", "cell": 0, "msg_type": "display_data", "content": content})
    found = events(drain(Cursor(run)))
    assert printed(found).startswith("startx") and printed(found).endswith("xend")
    assert "left out" in printed(found, "stderr") and "too large" in printed(found, "stderr")


def test_damage_on_disk_costs_only_what_was_damaged(tmp_path: Path) -> None:
    runs = Runs(tmp_path)
    cut, lost = new_run(runs, "cut"), new_run(runs, "lost")
    say(cut, 0, "whole")
    say(cut, 0, "torn")
    (log,) = cut.events.folder.glob("*.log")
    log.write_bytes(log.read_bytes()[:-9])
    (lost.events.folder / "run.json").write_text('{"version": 1}')

    reloaded = Runs(tmp_path)
    reloaded.load()
    (run,) = reloaded.of("a.py")
    found = events(drain(Cursor(run)))
    assert printed(found) == "whole"
    assert [event["status"] for event in found if event["type"] == "cell"] == ["aborted"] * 4


@pytest.mark.parametrize(("limit", "value"), [("RUN_AGE", -1), ("RUNS_DISK_BYTES", 1)])
def test_pruning_spares_unfinished_runs_and_ends_readers(
    tmp_path: Path, monkeypatch: pytest.MonkeyPatch, limit: str, value: int
) -> None:
    runs = Runs(tmp_path)
    going, over = new_run(runs, "going"), new_run(runs, "over")
    over.end()
    cursor = Cursor(over)
    monkeypatch.setattr(limits, limit, value)
    runs.prune()
    assert runs.of("a.py") == [going]
    assert list(tmp_path.iterdir()) == [going.events.folder]
    assert [record.type for record in drain(cursor)] == ["queued", "end"]


def test_a_backlog_sheds_its_oldest_output_and_keeps_order() -> None:
    handled: list[int | str] = []

    def handle(item: int | str) -> None:
        handled.append(item)
        # The first item costs enough to make the backlog rest.
        began = time.thread_time()
        while item == 0 and time.thread_time() - began < 0.02:
            pass

    async def flood() -> None:
        backlog: Backlog[int | str] = Backlog(handle, lambda item: item if item == 50 else "gap")
        for number in range(100):
            backlog.add(number, LIMIT // 3)
        assert handled == [0]
        while handled[-1] != 99:
            await asyncio.sleep(0)

    asyncio.run(flood())
    assert handled == [0, "gap", 50, "gap", 98, 99]


def test_a_backlog_keeps_large_displays_where_it_drops_text():
    handled = []

    async def flood():
        backlog = Backlog(handled.append, lambda _: None, lambda item: item.startswith("image"))
        backlog._resting = True
        for number in range(100):
            backlog.add(f"image {number}", 1 << 20)
            backlog.add(f"text {number}", 1 << 20)
        backlog.flush()

    asyncio.run(flood())
    assert [item for item in handled if "image" in item] == [f"image {n}" for n in range(100)]
    assert "text 0" not in handled and handled[-1] == "text 99"
