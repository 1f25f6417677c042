"""The events of one run on disk, bounded in size by dropping the middle.

A log is a series of segments: the head, then perhaps a gap, then the tail. Each line is an
event's id, its type and its JSON, separated by spaces. A large output, such as an image, is a file
of its own that is never dropped, and its line has the type `large`.
"""

import bisect
import contextlib
import io
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .. import limits, protocol, storage
from ..tasks import log
from ..wire import Json, dumps

_BATCH_BYTES = 256 << 10

#: An event between a run's first and its last.
CellEvent = (
    protocol.CellRunEvent
    | protocol.MessageRunEvent
    | protocol.LateRunEvent
    | protocol.InputRunEvent
)


class Record(NamedTuple):
    id: int
    type: str
    json: str

    @classmethod
    def of(cls, number: int, event: protocol.RunEvent) -> "Record":
        return cls(number, event["type"], dumps(event))

    def line(self) -> bytes:
        return f"{self.id} {self.type} {self.json}\n".encode()


def remark(text: str) -> Json:
    """Stream content that tells the user, among a cell's output, about the record itself."""
    return {"name": "stderr", "text": f"\n{protocol.REMARK}{text}]\n"}


def notice(cell: int, text: str) -> protocol.MessageRunEvent:
    return {"type": "message", "cell": cell, "msg_type": "stream", "content": remark(text)}


class Segment:
    def __init__(self, file: Path, first: int) -> None:
        self.file = file
        self.first = first
        self.on_disk = 0
        #: What follows the part on disk, once a write has failed.
        self.spill = bytearray()
        # What remains of the segment if it is dropped: changes of status and large outputs, and
        # for each cell the id of its last message.
        self.statuses: list[Record] = []
        self.speakers: dict[int, int] = {}

    @property
    def size(self) -> int:
        return self.on_disk + len(self.spill)

    def write(self, data: bytes) -> None:
        if not self.spill:
            try:
                storage.append(self.file, data)
                self.on_disk += len(data)
                return
            except OSError as error:
                log.warning("Keeping a run's output in memory, as it cannot be written: %s", error)
        self.spill += data

    def read(self, offset: int) -> tuple[list[Record], int]:
        """Some records from `offset` on, and the offset after them."""
        if offset >= self.on_disk:
            start = offset - self.on_disk
            end = self.spill.find(b"\n", start + _BATCH_BYTES) + 1 or len(self.spill)
            records, size = _parse(io.BytesIO(self.spill[start:end]), end - start)
            return records, offset + size
        with contextlib.suppress(OSError), self.file.open("rb") as stream:
            stream.seek(offset)
            records, size = _parse(stream, min(_BATCH_BYTES, self.on_disk - offset))
            if size:
                return records, offset + size
        # The run was pruned under its reader.
        return [], self.on_disk


def _parse(stream: BinaryIO, wanted: int) -> tuple[list[Record], int]:
    records = []
    size = 0
    while size < wanted and (line := stream.readline()):
        size += len(line)
        # A crash can leave half a line.
        if line.endswith(b"}\n"):
            with contextlib.suppress(ValueError):
                number, kind, json = line[:-1].decode().split(" ", 2)
                records.append(Record(int(number), kind, json))
                # One is enough for a batch.
                if kind == "large":
                    break
    return records, size


class RunLog:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.segments: list[Segment] = []
        self._gap: Segment | None = None
        self._sealed = False
        self._large_size = 0
        #: The cells that show a large output, whose `clear_output` must be kept with it.
        self._showing: set[int] = set()

    @classmethod
    def load(cls, folder: Path) -> "RunLog":
        """An earlier server's log. Only changes of status may be added to it."""
        loaded = cls(folder)
        for file in sorted(folder.glob("*.log"), key=lambda file: int(file.stem)):
            segment = Segment(file, int(file.stem))
            segment.on_disk = file.stat().st_size
            loaded.segments.append(segment)
        loaded._large_size = sum(file.stat().st_size for file in folder.glob("*.large"))
        # Its last line may be cut short, so what follows starts a segment of its own.
        loaded._sealed = True
        return loaded

    @property
    def size(self) -> int:
        return self._lines_size + self._large_size

    @property
    def _lines_size(self) -> int:
        return sum(segment.size for segment in self.segments)

    @property
    def in_memory(self) -> int:
        return sum(len(segment.spill) for segment in self.segments)

    def append(self, number: int, event: CellEvent) -> None:
        record = Record.of(number, event)
        lasting = record.type == "cell"
        if event["type"] == "message" and event["msg_type"] == "clear_output":
            lasting = event["cell"] in self._showing
            self._showing.discard(event["cell"])
        elif event["type"] == "message" and event["msg_type"] != "stream" and self._file(record):
            record, lasting = Record(number, "large", "{}"), True
            self._showing.add(event["cell"])
        # With the head at half of the limit, the newest segment always fits beside it.
        if len(record.json) > limits.RUN_BYTES * 3 // 8:
            record = Record.of(number, notice(event["cell"], "an output was too large to record"))
        line = record.line()
        room = limits.RUN_BYTES // (2 if len(self.segments) == 1 else 16)
        if self._sealed or not self.segments or self.segments[-1].size + len(line) > room:
            self._sealed = False
            self.segments.append(Segment(self.folder / f"{number}.log", number))
        segment = self.segments[-1]
        segment.write(line)
        if lasting:
            segment.statuses.append(record)
        else:
            segment.speakers[event["cell"]] = number
            while self._lines_size > limits.RUN_BYTES and len(self.segments) > 2 + bool(self._gap):
                self._widen_gap()

    def delete(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.segments = []

    def resolve(self, record: Record) -> Record | None:
        """The event that a line stands for; None if the run was pruned under its reader."""
        if record.type != "large":
            return record
        try:
            return Record(record.id, "message", (self.folder / f"{record.id}.large").read_text())
        except OSError:
            return None

    def _file(self, record: Record) -> bool:
        """Give a large output its file, if there is room."""
        size = len(record.json)
        if not limits.LARGE_OUTPUT_BYTES <= size <= limits.RUN_LARGE_BYTES - self._large_size:
            return False
        try:
            storage.replace(self.folder / f"{record.id}.large", record.json.encode())
        except OSError:
            return False
        self._large_size += size
        return True

    def _widen_gap(self) -> None:
        dropped = self.segments[1 : 3 if self._gap else 2]
        # A new object, since readers keep offsets into the old one.
        gap = self._gap = Segment(dropped[0].file, dropped[0].first)
        for segment in dropped:
            gap.statuses += segment.statuses
            gap.speakers.update(segment.speakers)
            storage.remove(segment.file)
        # A notice takes the id of the last message it replaces, so exactly those readers get it
        # who missed something.
        text = f"output left out here, as a run keeps at most {limits.RUN_BYTES >> 20} MiB"
        notices = [Record.of(number, notice(cell, text)) for cell, number in gap.speakers.items()]
        gap.write(b"".join(record.line() for record in sorted(gap.statuses + notices)))
        self.segments[1 : 1 + len(dropped)] = [gap]


class LogReader:
    """Reads each record after a given id once, however the log changes meanwhile."""

    def __init__(self, source: RunLog, after: int) -> None:
        self._source = source
        self._after = after
        self._segment: Segment | None = None
        self._offset = 0

    def read(self) -> list[Record] | None:
        """A bounded batch, which is empty while skipping; None if there is no more for now."""
        segments = self._source.segments
        start = max(0, bisect.bisect_right(segments, self._after, key=lambda s: s.first) - 1)
        if self._segment in segments:
            start = segments.index(self._segment)
        for segment in segments[start:]:
            if segment is not self._segment:
                self._segment, self._offset = segment, 0
            if self._offset < segment.size:
                records, self._offset = segment.read(self._offset)
                records = [record for record in records if record.id > self._after]
                self._after = records[-1].id if records else self._after
                return [whole for record in records if (whole := self._source.resolve(record))]
        return None

    def __iter__(self) -> Iterator[Record]:
        while (records := self.read()) is not None:
            yield from records
