"""Messages told as their difference from earlier ones, as `src/protocol/delta.ts` defines."""

from . import limits, protocol
from .wire import dumps, loads

_ANCHOR = 32
#: A shorter frame is sent as it is.
_SHORT = 300


def _shared_length(a: str, from_a: int, b: str, from_b: int) -> int:
    most, length, step = min(len(a) - from_a, len(b) - from_b), 0, 1 << 14
    while step:
        while length + step <= most and a.startswith(
            b[from_b + length : from_b + length + step], from_a + length
        ):
            length += step
        step >>= 1
    return length


def delta_of(old: str, text: str) -> str:
    """As JSON. `old` is ASCII, as all that we send is, so its offsets are those of UTF-16."""
    delta: list[object] = []
    done, at, expected, step = 0, 0, 0, _ANCHOR // 2
    while at + _ANCHOR <= len(text):
        anchor = text[at : at + _ANCHOR]
        start = old.find(anchor, expected)
        start = old.rfind(anchor, 0, expected + _ANCHOR) if start < 0 else start
        if start < 0:
            at, step = at + step, step + step // 2
            continue
        while at > done and start > 0 and text[at - 1] == old[start - 1]:
            at, start = at - 1, start - 1
        length = _shared_length(old, start, text, at)
        expected = start + length
        delta += [text[done:at], [start, expected]] if at > done else [[start, expected]]
        done = at = at + length
        step = _ANCHOR // 2
    return dumps([*delta, text[done:]] if done < len(text) else delta)


def apply_delta(old: str, delta: str | bytes) -> str:
    """Raises `ValueError` if `delta` is none, or gives too much."""
    units, parts, size = old.encode("utf-16-le", "surrogatepass"), [], 0
    try:
        for piece in loads(delta):
            is_new = isinstance(piece, str)
            part = piece.encode("utf-16-le", "surrogatepass") if is_new else None
            parts.append(units[2 * piece[0] : 2 * piece[1]] if part is None else part)
            if (size := size + len(parts[-1])) > 2 * protocol.DELTA_LENGTH:
                raise ValueError("too long")
    except (TypeError, LookupError):
        raise ValueError("not a delta") from None
    return b"".join(parts).decode("utf-16-le", "surrogatepass")


class Slots:
    """The frames that one socket has carried. `src/host/rpc/slots.ts` says how they are written."""

    def __init__(self) -> None:
        # By topic, the least recently used first: a slot and its frame.
        self._sent: dict[str, tuple[int, str]] = {}
        self._received: dict[int, str] = {}

    def pack(self, topic: str, frame: str) -> str:
        if not _SHORT <= len(frame) <= protocol.DELTA_LENGTH:
            return frame
        slot, old = self._sent.pop(topic, (len(self._sent), ""))
        if slot == protocol.DELTA_SLOTS:
            slot, old = self._sent.pop(next(iter(self._sent)))
        self._sent[topic] = slot, frame
        delta = old and delta_of(old, frame)
        return f"~{slot} {delta}" if 0 < len(delta) < len(frame) else f"={slot} {frame}"

    def unpack(self, text: str) -> str:
        """Raises `ValueError`."""
        if text[:1] not in ("=", "~"):
            return text
        number, _, body = text[1:].partition(" ")
        slot = int(number)
        if not 0 <= slot < protocol.DELTA_SLOTS or len(body) > protocol.DELTA_LENGTH:
            raise ValueError("no such slot")
        frame = body if text[0] == "=" else apply_delta(self._received.get(slot, ""), body)
        self._received[slot] = frame
        return frame


class Bodies:
    """Recent requests and replies, by the names that their clients gave them."""

    def __init__(self) -> None:
        self._texts: dict[str, str] = {}
        self._size = 0

    def get(self, name: str) -> str | None:
        if name in self._texts:
            self._texts[name] = self._texts.pop(name)
        return self._texts.get(name)

    def keep(self, name: str, text: str) -> None:
        self._size += len(text) - len(self._texts.pop(name, ""))
        self._texts[name] = text
        while self._size > limits.BODIES_BYTES or len(self._texts) > limits.BODIES:
            self._size -= len(self._texts.pop(next(iter(self._texts))))
