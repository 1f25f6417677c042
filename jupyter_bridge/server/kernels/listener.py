"""What the recorder takes from one kernel's iopub channel, however that is reached."""

import asyncio
import contextlib
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from .. import limits
from ..errors import BridgeError
from ..runs.log import remark
from ..tasks import Signal, log
from ..wire import Json

T = TypeVar("T")

#: An item, and how much it takes of the ordinary room and of that for large displays.
_Entry = tuple[T, int, int]

_SLICE = 0.003
#: What Python needs to hold a message, beyond its bytes.
_OVERHEAD = 512


class Backlog(Generic[T]):
    """Kernel messages that have arrived but are not handled yet.

    A kernel can print faster than we can record. ZeroMQ would then queue a thousand messages of any
    size, for us and for each of Jupyter's own sockets. So we take messages as they come, spend at
    most half of the event loop's time on them, and drop the oldest output when too much waits.
    """

    def __init__(
        self,
        handle: Callable[[T], None],
        reduce: Callable[[T], T | None],
        is_display: Callable[[T], bool] = lambda _: False,
    ) -> None:
        """`reduce` gives what must remain of an item that there is no room for.

        As in a run's record, large displays such as images have room of their own.
        """
        self._handle = handle
        self._reduce = reduce
        self._is_display = is_display
        # The reduced items are older than all the whole ones.
        self._reduced: deque[_Entry[T]] = deque()
        self._whole: deque[_Entry[T]] = deque()
        self._size = self._large_size = 0
        self._resting = False

    def add(self, item: T, size: int) -> None:
        room = limits.RUN_LARGE_BYTES - self._large_size
        if limits.LARGE_OUTPUT_BYTES <= size <= room and self._is_display(item):
            self._whole.append((item, 0, size))
            self._large_size += size
        else:
            self._whole.append((item, size + _OVERHEAD, 0))
            self._size += size + _OVERHEAD
        while self._size > limits.RUN_BYTES and len(self._whole) > 1:
            oldest, size, large = self._whole.popleft()
            self._size -= size
            rest = oldest if large else self._reduce(oldest)
            if rest is not None and not (self._reduced and self._reduced[-1][0] == rest):
                self._reduced.append((rest, 0, large))
        if not self._resting:
            self._work()

    def flush(self) -> None:
        while self._step():
            pass

    def _step(self) -> bool:
        if not self._reduced and not self._whole:
            return False
        item, size, large = (self._reduced or self._whole).popleft()
        self._size -= size
        self._large_size -= large
        self._handle(item)
        return True

    def _work(self) -> None:
        self._resting = False
        began = time.thread_time()
        while self._step():
            spent = time.thread_time() - began
            if spent > _SLICE:
                self._resting = True
                asyncio.get_running_loop().call_later(spent, self._work)
                return


#: A message as it arrives.
Raw = TypeVar("Raw")

#: The outputs that an ipywidgets `Output` takes for itself.
_CAPTURED = {"stream", "display_data", "execute_result", "error", "clear_output"}
OUTPUTS = _CAPTURED | {"update_display_data"}
#: All but the first come from `jupyter_bridge/kernel`.
_STEPS = ("execute_input", "jupyter_bridge_exit", "jupyter_bridge_prompt", "jupyter_bridge_files")


class Message(NamedTuple):
    """Something that happened to the execute request `request`."""

    request: str
    type: str
    content: Json
    size: int
    #: When the kernel says that it happened. We may hear of it much later.
    date: object = None


class Decoded(NamedTuple):
    header: Json
    parent: Json
    content: Json
    size: int


def stopped_kernel() -> BridgeError:
    return BridgeError("kernel_dead", "The kernel has stopped.", "Start it again.")


def silent_kernel() -> BridgeError:
    return BridgeError("timeout", "The kernel does not answer.", "Restart it.")


class Listener(ABC, Generic[Raw]):
    def __init__(
        self,
        kernels: Any,
        kernel_id: str,
        on_message: Callable[[Message], None],
        on_death: Callable[[], None],
    ) -> None:
        """`on_death` means that whatever was sent to the kernel so far will never finish."""
        self.id = kernel_id
        self.heard_at = time.monotonic()
        #: Fired when a run begins to wait for the kernel.
        self.needed = Signal()
        self._kernels = kernels
        self._kernel = kernels.get_kernel(kernel_id)
        self._on_message = on_message
        self._on_death = on_death
        # Done once we have heard the kernel's present process.
        self._live: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._busy: set[str] = set()
        # For each `Output` widget that is capturing, the request whose output it takes.
        self._captures: dict[str, str] = {}
        self._backlog: Backlog[Raw | Message] = Backlog(
            self._handle, self._reduce, self._is_display
        )

    @property
    def gone(self) -> bool:
        return self.id not in self._kernels or self._kernels.get_kernel(self.id) is not self._kernel

    @property
    def idle(self) -> bool:
        return not self._busy and self._state == "idle"

    @property
    def _state(self) -> object:
        return getattr(self._kernel, "execution_state", None)

    @abstractmethod
    def check(self) -> None:
        """Catch up with a restart or a shutdown."""

    @abstractmethod
    async def tend(self, pending: bool) -> None:
        """Called from time to time, with whether any run waits for this kernel."""

    @abstractmethod
    async def subscribed(self) -> None:
        """Wait for proof that we hear the kernel: a subscription takes effect after a delay."""

    @abstractmethod
    def close(self) -> None:
        """Hand on what has arrived, and stop listening."""

    @abstractmethod
    def _peek(self, raw: Raw, /) -> tuple[Json, Json]:
        """The header and the parent header, cheaply."""

    @abstractmethod
    def _decode(self, raw: Raw, /) -> Decoded:
        """Like `_peek`, raises `ValueError`, `LookupError` or `TypeError` if it is malformed."""

    def _deafen(self) -> None:
        """Ask for new proof that we hear the kernel."""
        if self._live.done():
            self._live = asyncio.get_running_loop().create_future()

    def _process_ended(self) -> None:
        self._backlog.flush()
        self._busy.clear()
        self._captures.clear()
        self._deafen()
        self._on_death()

    def _is_display(self, raw: Raw | Message) -> bool:
        with contextlib.suppress(ValueError, LookupError, TypeError):
            kind = raw.type if isinstance(raw, Message) else self._peek(raw)[0]["msg_type"]
            return kind in ("display_data", "execute_result")
        return False

    def _reduce(self, raw: Raw | Message) -> Raw | Message | None:
        """Keep what tells how a cell fares, and a notice in place of its output."""
        if isinstance(raw, Message):
            return raw
        try:
            header, parent = self._peek(raw)
            if header["msg_type"] in ("status", "error", *_STEPS):
                return raw if parent["msg_type"] == "execute_request" else None
            if header["msg_type"] in OUTPUTS:
                content = remark(
                    "output left out here, as it came faster than it could be recorded"
                )
                return Message(parent["msg_id"], "stream", content, 512)
        except (ValueError, LookupError, TypeError):
            pass
        return None

    def _handle(self, raw: Raw | Message) -> None:
        if isinstance(raw, Message):
            self._pass_on(raw)
            return
        try:
            header, parent, content, size = self._decode(raw)
            kind = header["msg_type"]
            sound = isinstance(content, dict) and isinstance(parent, dict)
        except (ValueError, LookupError, TypeError):
            sound = False
        if not sound:
            log.debug("Ignoring a malformed message of kernel %s", self.id)
        elif kind in ("comm_open", "comm_msg", "comm_close"):
            self._track_capture(kind, content)
        elif parent.get("msg_type") == "execute_request":
            request = str(parent.get("msg_id"))
            self._pass_on(Message(request, kind, content, size, header.get("date")))

    def _pass_on(self, message: Message) -> None:
        request, kind, content, *_ = message
        if kind == "status":
            busy = content.get("execution_state") == "busy"
            (self._busy.add if busy else self._busy.discard)(request)
        elif kind in OUTPUTS:
            if kind in _CAPTURED and request in self._captures.values():
                return
            # The server's rules on what a kernel's clients may see hold for the record too.
            allowed = getattr(self._kernels, "allowed_message_types", None)
            if allowed and kind not in allowed:
                return
            if kind == "error" and not getattr(self._kernels, "allow_tracebacks", True):
                content.update(
                    ename="ExecutionError",
                    evalue="Execution error",
                    traceback=[self._kernels.traceback_replacement_message],
                )
        elif kind not in _STEPS:
            return
        self._on_message(message)

    def _track_capture(self, kind: str, content: Json) -> None:
        comm = str(content.get("comm_id"))
        with contextlib.suppress(KeyError, TypeError):
            request = "" if kind == "comm_close" else content["data"]["state"]["msg_id"]
            if request and isinstance(request, str):
                self._captures[comm] = request
            else:
                self._captures.pop(comm, None)
