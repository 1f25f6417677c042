"""The recorder, with kernels behind a real Kernel Gateway."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from .conftest import Connect
from .gateway import TOKEN, Gateway, Line
from .host import CallError, Host, Kernel, printed
from .server import Server, until
from .test_recorder import await_output, ready, recorded, statuses, wait_for

#: The gateway interrupts a kernel before it stops it, which would end an ordinary cell.
DEAF = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)\n"


@pytest.fixture(scope="module")
def gateway(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Gateway]:
    gateway = Gateway(tmp_path_factory.mktemp("gateway"))
    yield gateway
    gateway.stop()


@pytest.fixture(scope="module")
def line(gateway: Gateway) -> Iterator[Line]:
    """What the server's WebSockets to the gateway go through."""
    line = Line(gateway.port)
    yield line
    line.close()


@pytest.fixture(scope="module")
def shared_server(
    tmp_path_factory: pytest.TempPathFactory, gateway: Gateway, line: Line
) -> Iterator[Server]:
    server = Server(
        tmp_path_factory.mktemp("server"),
        f"c.GatewayClient.url = 'http://127.0.0.1:{gateway.port}'\n"
        f"c.GatewayClient.ws_url = 'ws://127.0.0.1:{line.port}'\n"
        f"c.GatewayClient.auth_token = {TOKEN!r}\n",
        GATEWAY_POLL=0.2,
        KERNEL_REST=0.2,
        GATEWAY_LOST=3,
        UNREPORTED_AGE=2,
    )
    yield server
    server.stop()
    log = server.log.read_text()
    assert TOKEN not in log and "jupyter_bridge/server/" not in log


@pytest.fixture
def host(server: Server, connect: Connect, path: str, line: Line) -> Host:
    line.refusal = None
    return ready(server, connect, path)


@pytest.fixture
def kernel(server: Server, path: str, host: Host) -> str:
    return server.start_kernel(path)


@pytest.fixture
def gate(tmp_path: Path) -> Path:
    return tmp_path / "gate"


def block(server: Server, host: Host, path: str, gate: Path, before: str = "") -> str:
    run = host.run(path, f"{before}print('one', flush=True)\n{wait_for(gate)}print('two')", "1")
    await_output(server, run)
    host.kernel.flush()
    return run


def runs_again(server: Server, host: Host, path: str) -> bool:
    assert host.kernel
    host.kernel.close()
    host.call("kernel", path=path, kernel=host.kernel.id)
    host.kernel = None
    reply = server.ok("execute", path=path, text="print('again')")
    return printed(recorded(server, reply["run"])) == "again\n"


def test_no_output_is_missed_and_culling_is_not_blocked(
    server: Server, gateway: Gateway, host: Host, path: str, kernel: str, gate: Path
) -> None:
    assert host.kernel
    early = host.kernel.execute("print('early')\n1 / 0")
    server.finished(host.run(path, "pass"))
    run = host.report(path, {0: early})
    assert printed(recorded(server, run)) == "early\n"
    assert statuses(server, run) == ["error", "error"]

    run = block(server, host, path, gate)
    host.kernel.close()
    until(lambda: gateway.connections(kernel) == 1)
    gate.touch()
    assert printed(recorded(server, run)) == "one\ntwo\n"
    assert statuses(server, run) == ["ok", "ok", "ok"]
    # The host is still attached, but nobody is there to send the kernel anything.
    until(lambda: gateway.connections(kernel) == 0)

    host.kernel = Kernel(server, kernel, lambda _: None)
    until(lambda: gateway.connections(kernel) == 2)
    assert runs_again(server, host, path)


def test_a_large_output_fits_through_the_socket(server: Server, host: Host, path: str) -> None:
    run = host.run(path, "display({'text/plain': 'x' * (11 << 20)}, raw=True)")
    outputs = [event["content"] for event in recorded(server, run) if event["type"] == "message"]
    assert [len(output["data"]["text/plain"]) for output in outputs] == [11 << 20]


@pytest.mark.parametrize("how", ["server", "gateway", "crash"])
def test_a_restart_ends_the_run_and_the_next_process_is_heard(
    server: Server, gateway: Gateway, host: Host, path: str, kernel: str, gate: Path, how: str
) -> None:
    if how == "crash":
        run = host.run(path, wait_for(gate) + "os._exit(1)", "1")
        gate.touch()
    else:
        run = block(server, host, path, gate, DEAF)
    if how == "server":
        assert server.jupyter("POST", f"api/kernels/{kernel}/restart").ok
    elif how == "gateway":
        assert gateway.request("POST", f"/{kernel}/restart").ok
    assert statuses(server, run) == ["kernel_dead", "error", "aborted"]
    assert runs_again(server, host, path)


def test_a_kernel_that_the_gateway_removes_ends_its_run(
    server: Server, gateway: Gateway, host: Host, path: str, kernel: str, gate: Path
) -> None:
    run = block(server, host, path, gate, DEAF)
    assert gateway.request("DELETE", f"/{kernel}").ok
    assert statuses(server, run) == ["kernel_dead", "error", "aborted"]
    with pytest.raises(CallError, match="kernel_dead"):
        host.call("kernel", path=path, kernel=kernel)


def test_a_dropped_connection_comes_back_or_ends_the_run(
    server: Server, gateway: Gateway, line: Line, host: Host, path: str, kernel: str, gate: Path
) -> None:
    run = block(server, host, path, gate)
    assert host.kernel
    host.kernel.close()
    until(lambda: gateway.connections(kernel) == 1)
    line.refusal = 502
    line.cut()
    until(lambda: gateway.connections(kernel) == 0)
    gate.touch()
    line.refusal = None
    events = recorded(server, run)
    assert printed(events) == "one\ntwo\n" and "gateway dropped" in printed(events, "stderr")
    assert statuses(server, run) == ["ok", "ok", "ok"]

    gate.unlink()
    assert runs_again(server, host, path)
    run = block(server, host, path, gate)
    line.refusal = 401
    line.cut()
    with pytest.raises(CallError, match=r"unauthorized.*gateway"):
        until(lambda: not host.call("kernel", path=path, kernel=kernel))
    assert statuses(server, run)[0] == "kernel_dead"
    gate.touch()
