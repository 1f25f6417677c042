"""What a kernel prints is recorded once, in order, whoever is or is not listening."""

import re
import resource
import uuid
from collections.abc import Iterator
from pathlib import Path
from unittest.mock import ANY

import pytest

from .conftest import SCRIPT, Connect, StartServer
from .host import CallError, Host, printed
from .server import Json, Server, b64, error_of, sha, until

PATH = "recorded.py"
GAP = "output left out here"


def wait_for(gate: Path) -> str:
    """Code that blocks until the test creates `gate`, for a minute at most."""
    return (
        "import os, time\nfor _ in range(6000):\n"
        f"    if os.path.exists({str(gate)!r}): break\n    time.sleep(0.01)\n"
    )


def ready(server: Server, connect: Connect, path: str = PATH) -> Host:
    host = connect(server, path)
    host.on_prepare({"path": path})
    return host


def follow(host: Host, path: str = PATH) -> Host:
    host.call("follow", path=path, outputs=None, own=True)
    return host


def recorded(server: Server, run: str) -> list[Json]:
    return [event for _, event in server.events(run)]


def statuses(server: Server, run: str) -> list[str]:
    model = server.finished(run)
    return [model["status"], *(cell["status"] for cell in model["cells"])]


def await_output(server: Server, run: str) -> int:
    return next(number for number, event in server.events(run) if event["type"] == "message")


@pytest.fixture
def host(server: Server, connect: Connect) -> Iterator[Host]:
    """A host on a kernel that these tests share."""
    yield ready(server, connect)
    runs = [
        server.finished(run["id"])["id"] for run in server.get(f"runs?path={PATH}").json()["runs"]
    ]
    connect(server).call("store", path=PATH, outputs=None, own=True, notebook=None, runs=runs)


@pytest.fixture
def gate(tmp_path: Path) -> Path:
    return tmp_path / "gate"


@pytest.mark.parametrize("replies", [True, False])
def test_an_error_aborts_the_rest(server: Server, host: Host, gate: Path, replies: bool) -> None:
    host.reports_replies = replies
    run = host.run(PATH, wait_for(gate), "1 / 0", "print('never')")
    gate.touch()
    assert statuses(server, run) == ["error", "ok", "error", "aborted"]
    _, failed, aborted = server.finished(run)["cells"]
    assert failed["error"] == {"ename": "ZeroDivisionError", "evalue": "division by zero"}
    assert failed["started"] <= failed["ended"] and aborted["execution_count"] is None


def test_a_reply_reveals_an_error_that_iopub_does_not(server: Server, host: Host) -> None:
    assert statuses(server, host.run(PATH, "%no_such_magic")) == ["error", "error"]


def test_silent_code_is_not_taken_for_aborted(server: Server, host: Host) -> None:
    host.reports_replies = False
    run = server.ok("execute", path=PATH, text="", code="1", silent=True)["run"]
    assert statuses(server, run) == ["ok", "ok"]


def test_blank_runs_end_at_once(server: Server, host: Host) -> None:
    for sources in ([], ["", " "]):
        assert server.get(f"runs/{host.run(PATH, *sources)}").json()["status"] == "ok"


def test_output_may_come_before_its_report(server: Server, host: Host) -> None:
    assert host.kernel
    early = host.kernel.execute("print('early')")
    server.finished(host.run(PATH, "pass"))
    run = host.report(PATH, {0: early})
    host.report(PATH, {0: early}, run)
    assert printed(recorded(server, run)) == "early\n"
    assert statuses(server, run) == ["ok", "ok"]


def test_a_reply_settles_a_cell_that_iopub_missed(server: Server, host: Host) -> None:
    request = uuid.uuid4().hex
    run = host.report(PATH, {0: request})
    prompt = {"id": "p", "prompt": "Name?", "password": False, "page": True}
    host.call("prompted", msg_id=request, **prompt)
    assert server.get(f"runs/{run}").json()["input"] == {"cell": 0, **prompt}
    host.script["answer"] = lambda _: None
    assert error_of(server.post(f"runs/{run}/input", value="Ada", id="old")) == (409, "conflict")
    server.ok(f"runs/{run}/input", value="Ada")
    assert host.got("answer") == [{"path": PATH, "id": "p", "value": "Ada"}]
    host.call("replied", msg_id=request, status="ok", execution_count=7)
    assert recorded(server, run)[1:-1] == [
        {"type": "input", "cell": 0, **prompt},
        {"type": "cell", "cell": 0, "status": "ok", "execution_count": 7, "ended": ANY},
    ]
    assert error_of(server.post(f"runs/{run}/input", value="Ada")) == (409, "conflict")


def test_a_prompt_that_overtakes_the_start_of_its_cell_stays(
    server: Server, host: Host, gate: Path
) -> None:
    run = host.run(PATH, wait_for(gate), wait_for(gate.with_name("second")))

    def second() -> Json:
        return dict(server.get(f"runs/{run}").json()["cells"][1])

    prompt = {"id": "p", "prompt": "Name?", "password": False, "page": True}
    host.call("prompted", msg_id=second()["msg_id"], **prompt)
    gate.touch()
    until(lambda: second()["status"] == "running")
    waiting = server.get(f"runs/{run}").json().get("input")
    gate.with_name("second").touch()
    assert waiting == {"cell": 1, **prompt}
    assert statuses(server, run) == ["ok", "ok", "ok"]
    assert "input" not in server.get(f"runs/{run}").json()


def test_a_request_that_the_kernel_overlooked_still_runs(
    server: Server, host: Host, gate: Path
) -> None:
    armed = gate.with_name("armed")
    # Polling the socket behind its stream's back uses up the wake-up, as ipykernel 7.3 can.
    overlook = f"""
import pathlib, threading
stream = get_ipython().kernel.shell_stream
def poll():
    pathlib.Path({str(armed)!r}).touch()
    stream.socket.poll(60_000)
def arm():
    exec({wait_for(gate)!r}, {{}})
    stream.io_loop.add_callback(poll)
threading.Thread(target=arm).start()
"""
    assert statuses(server, host.run(PATH, overlook)) == ["ok", "ok"]
    gate.touch()
    until(armed.exists)
    assert statuses(server, host.run(PATH, "pass")) == ["ok", "ok"]


def test_an_unguarded_run_that_waits_is_interrupted_when_it_starts(
    server: Server, host: Host, gate: Path
) -> None:
    ahead = host.run(PATH, "print('begun', flush=True)\n" + wait_for(gate))
    behind = host.run(PATH, wait_for(gate.with_name("never")), "print('later')")
    await_output(server, ahead)
    assert server.ok(f"runs/{behind}/cancel")["status"] == "queued"
    so_far = server.get(f"runs/{ahead}/events?follow=0").text
    assert "begun" in so_far
    assert "event: end" not in so_far
    gate.touch()
    assert statuses(server, ahead) == ["ok", "ok"]
    assert statuses(server, behind) == ["error", "error", "aborted"]


def test_an_output_widget_keeps_what_it_captures(server: Server, host: Host) -> None:
    code = (
        "import ipywidgets\nprint('before')\n"
        "with ipywidgets.Output():\n    print('captured')\nprint('after')"
    )
    assert printed(recorded(server, host.run(PATH, code))) == "before\nafter\n"


def test_a_run_outlives_its_host_and_is_replayed_once(
    server: Server, host: Host, connect: Connect, gate: Path
) -> None:
    code = (
        "from IPython.display import clear_output\nprint('one', flush=True)\n"
        f"handle = display(1, display_id=True)\n{wait_for(gate)}print('two')"
    )
    first = host.run(PATH, code)
    second = host.run(PATH, "handle.update(2)\nclear_output()")
    seen = next(n for n, event in server.events(first) if event.get("msg_type") == "display_data")
    host.kernel.flush()
    host.close()
    assert server.get(f"runs/{first}?wait=0.05").json()["status"] == "running"
    reloaded = follow(connect(server, PATH))
    # The kernel is busy, and this reply must not wait for it.
    reloaded.call("kernel", path=PATH, kernel=server.start_kernel(PATH))
    reloaded.call("store", path=PATH, outputs=None, own=True, notebook=None, runs=[first])
    gate.touch()

    assert printed([event for _, event in server.events(first, seen)]) == "two\n"
    assert printed(reloaded.run_events(first)) == "one\ntwo\n"
    kinds = [event.get("msg_type") for event in reloaded.run_events(second)]
    assert list(filter(None, kinds)) == ["update_display_data", "clear_output"]
    in_order = sorted((n, run, e) for run in (first, second) for n, e in server.events(run))
    assert [(p["run"], p["event"]) for p in reloaded.got("run")] == [e[1:] for e in in_order]

    reloaded.call("store", path=PATH, outputs=None, own=True, notebook=None, runs=[second])
    later = follow(connect(server, PATH))
    assert printed(later.run_events(first)) == "one\ntwo\n"
    assert {params["run"] for params in later.got("run")} == {first}


def test_a_host_is_not_sent_its_own_output_but_others_get_even_late_output(
    server: Server, host: Host, connect: Connect, gate: Path
) -> None:
    other = follow(connect(server, PATH))
    late = wait_for(gate) + "print('late', flush=True)"
    code = f"import threading\nthreading.Thread(target=exec, args=[{late!r}]).start()\nprint('now')"
    run = follow(host).run(PATH, code)
    assert [event["type"] for event in host.run_events(run)] == ["queued", "cell", "cell", "end"]
    gate.touch()
    until(lambda: printed(other.run_events(run)) == "now\nlate\n")
    assert printed(recorded(server, run)) == "now\n"
    assert printed(host.run_events(run)) == ""


def test_what_a_thread_prints_to_nobody_is_printed_by_the_next_run(
    server: Server, host: Host, gate: Path
) -> None:
    done = gate.with_name("done")
    late = wait_for(gate) + f"print('late', flush=True)\nopen({str(done)!r}, 'w').close()"
    first = host.run(
        PATH, f"import threading\nthreading.Thread(target=exec, args=[{late!r}]).start()"
    )
    recorded(server, first)
    host.call("detach", path=PATH)
    gate.touch()
    until(done.exists)
    events = recorded(server, host.run(PATH, "1"))
    assert "".join(e["content"]["text"] for e in events if e["type"] == "late") == "late\n"


def test_interrupt(server: Server, host: Host, gate: Path) -> None:
    run = host.run(PATH, "print(flush=True)\n" + wait_for(gate), "1")
    await_output(server, run)
    server.ok("interrupt", path=PATH)
    assert statuses(server, run) == ["error", "error", "aborted"]


def test_a_kernel_that_goes_ends_its_runs(
    server: Server, path: str, connect: Connect, gate: Path
) -> None:
    host = ready(server, connect, path)
    kernel = server.start_kernel(path)

    def block() -> str:
        host.call("attach", path=path)
        host.call("kernel", path=path, kernel=kernel)
        run = host.run(path, "print(flush=True)\n" + wait_for(gate), "1")
        await_output(server, run)
        # With no host attached, the server controls the kernel itself.
        host.call("detach", path=path)
        return run

    run = block()
    server.ok("restart", path=path)
    assert statuses(server, run) == ["kernel_dead", "error", "aborted"]
    run = block()
    server.ok("shutdown", path=path)
    assert statuses(server, run) == ["kernel_dead", "error", "aborted"]
    assert statuses(server, host.report(path, {0: "unheard"})) == ["kernel_dead", "aborted"]
    host.call("attach", path=path)
    with pytest.raises(CallError, match="no_kernel"):
        host.call("kernel", path=path, kernel=kernel)


def test_a_crash_ends_the_run_and_the_next_process_is_heard(
    server: Server, path: str, connect: Connect
) -> None:
    host = ready(server, connect, path)
    kernel = server.start_kernel(path)
    assert statuses(server, host.run(path, "import os; os._exit(1)"))[0] == "kernel_dead"
    until(lambda: server.log.read_text().count("restarting kernel"))
    host.call("kernel", path=path, kernel=kernel)
    host.kernel = None
    reply = server.ok("execute", path=path, text="print('again')")
    assert printed(recorded(server, reply["run"])) == "again\n"


def test_a_flood_is_bounded_and_starves_nobody(
    start_server: StartServer, connect: Connect, gate: Path
) -> None:
    server = start_server(RUN_BYTES=2 << 20)
    host = ready(server, connect)
    slow = follow(connect(server, PATH))
    slow.reading.clear()

    def peak_memory() -> int:
        status = Path(f"/proc/{server.process.pid}/status").read_text()
        return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) << 10

    before = peak_memory()
    # The flood comes in bursts, each after the last was recorded. Otherwise a loaded machine
    # fills the queues of Jupyter's own sockets, a thousand messages each, and hides our share.
    lines, burst = 1000, 40
    gate.mkdir()
    flood = (
        f"import os, time\nfor n in range({lines}):\n"
        # In one write, as the kernel may send what it has between two.
        "    print(f'{n} ' + 'x' * 100_000, flush=True)\n"
        f"    for _ in range(6000 * (n % {burst} == 0)):\n"
        f"        if os.path.exists(os.path.join({str(gate)!r}, str(n))): break\n"
        "        time.sleep(0.01)"
    )
    run = host.run(PATH, flood, "print('the end')")
    host.kernel.flush()
    host.close()
    stalled = server.get(f"runs/{run}/events", stream=True)
    for _, event in server.events(run):
        for number in re.findall(r"^(\d+) x", printed([event])):
            if int(number) % burst == 0:
                (gate / number).touch()
            elif int(number) % burst == 1:
                assert server.get("status", timeout=5).ok

    assert peak_memory() - before < 50 << 20
    assert sum(file.stat().st_size for file in server.data.rglob("*.log")) <= 2 << 20
    slow.reading.set()
    stalled.close()
    for events in (recorded(server, run), slow.run_events(run)):
        numbers = [int(number) for number in re.findall(r"(\d+) x", printed(events))]
        assert numbers == sorted(set(numbers))
        assert (numbers[0], numbers[-1]) == (0, lines - 1)
        assert printed(events).endswith("the end\n") and GAP in printed(events, "stderr")
        assert [e["status"] for e in events if e["type"] == "cell"] == ["running", "ok"] * 2


def test_a_full_disk_damages_no_file_and_breaks_no_run(
    start_server: StartServer, connect: Connect
) -> None:
    server = start_server()
    (server.root / PATH).write_bytes(SCRIPT)
    host = ready(server, connect)
    # Writes past this size fail as they do on a full disk: after writing what fits.
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1000, 1000))

    for size in (2000, 200_000):
        data = b64(b"x" * size)
        response = server.post("sync", path=PATH, bytes=data, revision=sha(SCRIPT))
        assert error_of(response) == (507, "disk_full")
        assert error_of(server.post("sync", path="new.py", bytes=data)) == (507, "disk_full")
        assert [file.name for file in server.root.iterdir()] == [PATH]
        assert (server.root / PATH).read_bytes() == SCRIPT
    with pytest.raises(CallError, match="disk_full"):
        host.call("keep", path=PATH, data="x" * 2000)
    run = host.run(PATH, "for n in range(100): print(n, flush=True)")
    assert printed(recorded(server, run)).split() == [str(n) for n in range(100)]
    assert host.events() == []


def test_runs_survive_a_server_that_was_killed(
    start_server: StartServer, connect: Connect, gate: Path
) -> None:
    server = start_server(RUNS=3)
    host = ready(server, connect)
    unstored, stored, done = (server.finished(host.run(PATH, "print(1)"))["id"] for _ in range(3))
    host.call("store", path=PATH, outputs=None, own=True, notebook=None, runs=[stored])
    host.call("keep", path=PATH, data="kept")
    cut = host.run(PATH, "2", "print('partial', flush=True)\n" + wait_for(gate))
    next(event for _, event in server.events(cut) if event.get("msg_type") == "stream")
    before = list(server.events(done))
    # The kernel notices that its parent has gone, and exits.
    server.process.kill()
    server.process.wait()
    gate.touch()
    server.start()

    assert list(server.events(done)) == before
    assert statuses(server, cut) == ["kernel_dead", "ok", "error"]
    runs = server.get(f"runs?path={PATH}").json()["runs"]
    assert [run["id"] for run in runs] == [unstored, done, cut]
    assert len(list(server.data.rglob("run.json"))) == 3
    later = connect(server)
    assert later.call("attach", path=PATH)["events"][1] == {"kind": "kept", "data": "kept"}
    assert printed(follow(later).run_events(cut)) == "partial\n"
    assert printed(later.run_events(done)) == "1\n"


def test_listening_does_not_keep_a_kernel_from_being_culled(
    start_server: StartServer, connect: Connect
) -> None:
    server = start_server(
        "c.ServerApp.kernel_manager_class = doubles.CullOnRequest\n"
        "c.MappingKernelManager.cull_idle_timeout = 1\nc.MappingKernelManager.cull_interval = 1\n",
        LOST_REQUEST=0.3,
        KEEP_ALIVE=0.05,
    )
    host = ready(server, connect)
    assert statuses(server, host.run(PATH, "1")) == ["ok", "ok"]
    never_sent = host.report(PATH, {0: "never sent"})
    assert ": keep-alive\n\n" in server.get(f"runs/{never_sent}/events").text
    assert statuses(server, never_sent) == ["aborted", "aborted"]
    assert host.kernel
    host.kernel.close()
    (server.home / "cull").touch()
    until(lambda: server.jupyter("GET", "api/kernels").json() == [])
    assert server.get("status").json()["notebooks"][0]["hosts"] == [host.id]
