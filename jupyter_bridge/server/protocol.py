"""Generated from src/protocol by `npm run generate`. Do not edit."""

from dataclasses import dataclass
from typing import Any, Final, Generic, Literal, TypeVar

from typing_extensions import NotRequired, TypedDict

API_PREFIX: Final = "jupyter-bridge/v1/"
DELTA_HEADER: Final = "Jupyter-Bridge-Delta"
DELTA_LENGTH: Final = 4194304
DELTA_SLOTS: Final = 24
ERROR_STATUS: Final = {
    "bad_request": 400,
    "unauthorized": 403,
    "read_only": 403,
    "not_found": 404,
    "no_such_cell": 404,
    "ambiguous_path": 409,
    "conflict": 409,
    "no_kernel": 409,
    "kernel_dead": 409,
    "too_large": 413,
    "bad_encoding": 422,
    "bad_notebook": 422,
    "internal": 500,
    "no_server": 502,
    "no_host": 503,
    "building": 503,
    "timeout": 504,
    "disk_full": 507,
}
GRANT_MS: Final = 5000
IPYNB_EXTENSION: Final = ".ipynb"
JUPYTEXT_FILES: Final = [
    "jupytext",
    "jupytext.toml",
    "jupytext.yml",
    "jupytext.yaml",
    "jupytext.json",
    ".jupytext",
    ".jupytext.toml",
    ".jupytext.yml",
    ".jupytext.yaml",
    ".jupytext.json",
    ".jupytext.py",
    "pyproject.toml",
]
MAX_CELLS: Final = 20000
MAX_NOTEBOOK_BYTES: Final = 268435456
MAX_RUN_BYTES: Final = 67108864
MAX_SCRIPT_BYTES: Final = 8388608
OUTPUTS_FOLDER: Final = "__outputs__"
OUTPUTS_VERSION: Final = 1
PART_LENGTH: Final = 1048576
REMARK: Final = "[Jupyter Bridge: "
RPC_VERSION: Final = 1


class PathRequest(TypedDict):
    path: str


class OpenRequest(TypedDict):
    path: str
    headless: NotRequired[bool]


class RestartRequest(TypedDict):
    path: str
    active: NotRequired[str]
    progress: NotRequired[bool]


class OpenReply(TypedDict):
    open: bool


class TicketRequest(TypedDict):
    next: str


class TicketReply(TypedDict):
    code: str


HostKind = Literal["tab", "headless"]


class StatusHostsItem(TypedDict):
    id: str
    kind: HostKind
    responsive: bool


class StatusNotebooksItemKernel(TypedDict):
    id: str
    name: str
    state: str
    process: str | None


class StatusNotebooksItem(TypedDict):
    path: str
    hosts: list[str]
    kernel: StatusNotebooksItemKernel | None


ErrorCode = Literal[
    "kernel_dead",
    "bad_request",
    "unauthorized",
    "read_only",
    "not_found",
    "no_such_cell",
    "ambiguous_path",
    "conflict",
    "no_kernel",
    "too_large",
    "bad_encoding",
    "bad_notebook",
    "internal",
    "no_server",
    "no_host",
    "building",
    "timeout",
    "disk_full",
]


class ErrorInfo(TypedDict):
    code: ErrorCode
    message: str
    hint: str


class Status(TypedDict):
    version: str
    jupyter_server: str
    features: NotRequired[list[str]]
    running: NotRequired[int]
    hosts: list[StatusHostsItem]
    notebooks: list[StatusNotebooksItem]
    problems: NotRequired[list[ErrorInfo]]


class SyncRequest(TypedDict):
    path: str
    text: NotRequired[str]
    client: NotRequired[str]
    sequence: NotRequired[float]
    line: NotRequired[int]
    discard: NotRequired[bool]
    bytes: NotRequired[str]
    revision: NotRequired[str | None]
    unchanged: NotRequired[bool]


class ConflictInfo(TypedDict):
    index: int
    page: str | None
    outside: str | None


class Difference(TypedDict):
    conflicts: list[ConflictInfo]
    text: NotRequired[str]


class SyncReply(TypedDict):
    open: bool
    revision: str | None
    conflicts: list[ConflictInfo]
    text: NotRequired[str]


Scope = Literal["all", "above", "below", "through"]


class Selection(TypedDict):
    line: NotRequired[int]
    cells: NotRequired[list[str | int]]
    scope: NotRequired[Scope]


class ExecuteRequest(TypedDict):
    run: NotRequired[str]
    project: NotRequired[str]
    code: NotRequired[str]
    silent: NotRequired[bool]
    stale: NotRequired[bool]
    fresh: NotRequired[bool]
    input: NotRequired[bool]
    no_cache: NotRequired[bool]
    args: NotRequired[list[str]]
    set: NotRequired[dict[str, str]]
    path: str
    text: NotRequired[str]
    client: NotRequired[str]
    sequence: NotRequired[float]
    line: NotRequired[int]
    discard: NotRequired[bool]
    bytes: NotRequired[str]
    revision: NotRequired[str | None]
    unchanged: NotRequired[bool]
    cells: NotRequired[list[str | int]]
    scope: NotRequired[Scope]
    kernel: NotRequired[str]
    python: NotRequired[str]
    active: NotRequired[str]
    progress: NotRequired[bool]


class ClearRequest(TypedDict):
    path: str
    text: NotRequired[str]
    client: NotRequired[str]
    sequence: NotRequired[float]
    line: NotRequired[int]
    discard: NotRequired[bool]
    bytes: NotRequired[str]
    revision: NotRequired[str | None]
    unchanged: NotRequired[bool]
    cells: NotRequired[list[str | int]]
    scope: NotRequired[Scope]


CellStatus = Literal["queued", "running", "ok", "error", "aborted"]


class RunCellError(TypedDict):
    ename: str
    evalue: str


class CellFiles(TypedDict):
    read: dict[str, str]
    wrote: dict[str, str]


class RunCell(TypedDict):
    status: CellStatus
    execution_count: int | None
    error: NotRequired[RunCellError]
    files: NotRequired[CellFiles]
    started: NotRequired[str]
    ended: NotRequired[str]
    index: int | None
    id: str | None
    name: str | None
    source: str
    source_line: int | None
    key: str | None
    msg_id: str | None
    deps: NotRequired[list[str]]
    orphans: NotRequired[list[str]]
    may_raise: NotRequired[bool]
    set: NotRequired[dict[str, str]]
    differs: NotRequired[bool]


InterpreterReason = Literal[
    "active", "asked", "remembered", "named", "inline", "project", "default"
]


class Interpreter(TypedDict):
    kernel: str | None
    python: str | None
    reason: InterpreterReason
    why: str
    install: str
    deferred: bool
    running: NotRequired[str]
    autoreload: bool
    cache: str


class ExecuteReply(TypedDict):
    run: str
    cells: list[RunCell]
    interpreter: NotRequired[Interpreter]
    open: bool
    revision: str | None
    conflicts: list[ConflictInfo]
    text: NotRequired[str]


class QueuedCell(TypedDict):
    index: int | None
    id: str | None
    name: str | None
    source: str
    source_line: int | None
    key: str | None
    msg_id: str | None
    deps: NotRequired[list[str]]
    orphans: NotRequired[list[str]]
    may_raise: NotRequired[bool]
    set: NotRequired[dict[str, str]]
    differs: NotRequired[bool]


RunStatus = Literal["queued", "running", "ok", "error", "aborted", "kernel_dead"]


class Prompt(TypedDict):
    id: str
    cell: int
    prompt: str
    password: bool
    page: bool


class Run(TypedDict):
    id: str
    path: str
    client: str | None
    kernel: str
    status: RunStatus
    created: str
    ended: str | None
    cells: list[RunCell]
    lines: dict[str, int]
    fresh: NotRequired[bool]
    silent: NotRequired[bool]
    stored: NotRequired[bool]
    problems: NotRequired[list[ErrorInfo]]
    process: NotRequired[str | None]
    input: NotRequired[Prompt]


OutputMessageType = Literal[
    "error", "stream", "display_data", "update_display_data", "execute_result", "clear_output"
]


class QueuedRunEvent(TypedDict):
    type: Literal["queued"]
    run: Run


class CellRunEvent(TypedDict):
    type: Literal["cell"]
    cell: int
    status: CellStatus
    execution_count: int | None
    started: NotRequired[str]
    ended: NotRequired[str]
    files: NotRequired[CellFiles]


class MessageRunEvent(TypedDict):
    type: Literal["message"]
    added: NotRequired[bool]
    cell: int
    msg_type: OutputMessageType
    content: dict[str, Any]


class LateRunEvent(TypedDict):
    type: Literal["late"]
    cell: int
    msg_type: OutputMessageType
    content: dict[str, Any]


class InputRunEvent(TypedDict):
    type: Literal["input"]
    id: str
    cell: int
    prompt: str
    password: bool
    page: bool


class EndRunEvent(TypedDict):
    type: Literal["end"]
    run: Run


RunEvent = (
    QueuedRunEvent | CellRunEvent | MessageRunEvent | LateRunEvent | InputRunEvent | EndRunEvent
)


class InputRequest(TypedDict):
    value: str | None
    id: NotRequired[str]


class AttachedNotebookEventHostsItem(TypedDict):
    id: str
    kind: HostKind


class AttachedNotebookEvent(TypedDict):
    type: Literal["attached"]
    hosts: list[AttachedNotebookEventHostsItem]
    editors: list[str]


class EditedNotebookEvent(TypedDict):
    type: Literal["edited"]


class FileNotebookEvent(TypedDict):
    type: Literal["file"]
    revision: str | None
    by: Literal["page", "outside"]


class RunNotebookEvent(TypedDict):
    type: Literal["run"]
    run: Run


class CellNotebookEvent(TypedDict):
    type: Literal["cell"]
    run: str
    cell: int
    status: CellStatus
    execution_count: int | None


class StatesNotebookEvent(TypedDict):
    type: Literal["states"]


NotebookEvent = (
    AttachedNotebookEvent
    | EditedNotebookEvent
    | FileNotebookEvent
    | RunNotebookEvent
    | CellNotebookEvent
    | StatesNotebookEvent
)
CellState = Literal[
    "queued", "running", "never_run", "fresh", "failed", "edited", "input_changed", "earlier_kernel"
]


class CellStateInfoInput(TypedDict):
    name: str
    cell: int | None
    file: NotRequired[bool]


class CellStateInfo(TypedDict):
    state: CellState
    stale: bool
    input: NotRequired[CellStateInfoInput]
    seconds: NotRequired[float]


class StatesRequest(TypedDict):
    path: str
    text: NotRequired[str]
    client: NotRequired[str]


class StatesReply(TypedDict):
    open: bool
    cells: list[CellStateInfo | None]


class AskRequest(TypedDict):
    path: str
    code: str
    cursor: int


class CompleteReplyMatchesItem(TypedDict):
    text: str
    type: NotRequired[str]


class CompleteReply(TypedDict):
    matches: list[CompleteReplyMatchesItem]
    start: int
    end: int


class InspectReply(TypedDict):
    text: str | None


class Cursor(TypedDict):
    index: int
    count: int
    source: str
    seconds: float


class CursorReply(TypedDict):
    cursor: Cursor | None


class ViewRequest(TypedDict):
    path: str
    name: str


class KernelReply(TypedDict):
    kernel: str


class ErrorReply(TypedDict):
    error: ErrorInfo
    revision: NotRequired[str | None]
    bytes: NotRequired[str | None]
    page_saves: NotRequired[list[str]]
    resend: NotRequired[Literal["project", "body"]]
    untaken: NotRequired[bool]


class ReadSettings(TypedDict):
    gallery: NotRequired[bool]
    formats: NotRequired[object]
    split_at_heading: NotRequired[bool]


class FileEvent(TypedDict):
    kind: Literal["file"]
    revision: str | None
    bytes: str | None
    writable: bool
    error: NotRequired[ErrorInfo]
    settings: NotRequired[ReadSettings]
    note: NotRequired[object]


class SyncJournalEvent(TypedDict):
    kind: Literal["sync"]
    client: str
    text: str | None
    sequence: NotRequired[int]
    runs: NotRequired[bool]


class DiscardJournalEvent(TypedDict):
    kind: Literal["discard"]
    client: str


class HostJournalEvent(TypedDict):
    kind: Literal["host"]
    host: str
    data: NotRequired[object]


class KeptJournalEvent(TypedDict):
    kind: Literal["kept"]
    data: NotRequired[object]


JournalEvent = (
    FileEvent | SyncJournalEvent | DiscardJournalEvent | HostJournalEvent | KeptJournalEvent
)


class Attachment(TypedDict):
    state: str | None
    events: list[JournalEvent]
    journal: str
    seeded: bool
    file: str | None
    lease: bool
    editors: list[str]


Guard = Literal["none", "chain", "full"]


class Waiting(TypedDict):
    msg_id: str
    id: str
    prompt: str
    password: bool
    page: bool


class Origin(TypedDict):
    path: str
    client: str
    text: str | None


class PythonWish(TypedDict):
    kernel: NotRequired[str]
    python: NotRequired[str]
    active: NotRequired[str]
    progress: NotRequired[bool]


class InterpreterRequest(TypedDict):
    named: NotRequired[str]
    is_python: NotRequired[bool]
    path: str
    active: NotRequired[str]


class FilesRequest(TypedDict):
    uses: list[str]
    path: str


class FilesReply(TypedDict):
    changed: list[str]


class ResultInfo(TypedDict):
    id: str
    lineage: str
    type: Literal["code", "markdown", "raw"]
    source: str
    name: NotRequired[str | None]
    index: NotRequired[int | None]
    execution_count: int | None
    trusted: NotRequired[bool]
    cleared: NotRequired[bool]
    aborted: NotRequired[bool]
    displays: NotRequired[dict[str, str]]
    entry: NotRequired[object]
    ran: NotRequired[str]
    time: NotRequired[str]
    started: NotRequired[str]
    ended: NotRequired[str]
    failed: NotRequired[bool]
    size: NotRequired[int]
    cut: NotRequired[bool]


class ResultContent(TypedDict):
    outputs: NotRequired[list[object]]
    attachments: NotRequired[object]


class Archive(TypedDict):
    notebook: NotRequired[object]
    results: list[ResultInfo]
    epoch: int
    problems: list[ErrorInfo]


class ResultsReply(TypedDict):
    archive: Archive | None
    contents: dict[str, ResultContent]


class ResultsRequest(TypedDict):
    cleared: list[ResultInfo]
    path: str


Fingerprint = str | int


class CompareRequest(TypedDict):
    files: dict[str, Fingerprint | None]
    since: NotRequired[str]
    remove: NotRequired[dict[str, str]]


class RemoteFile(TypedDict):
    size: int
    revision: NotRequired[str]
    blob: NotRequired[str]


class CompareReply(TypedDict):
    token: str
    differs: dict[str, str | RemoteFile | None]
    removed: dict[str, str | None]


class ListReply(TypedDict):
    files: dict[str, int]
    passed: list[str]


class UploadReply(TypedDict):
    revision: NotRequired[str]
    kept: NotRequired[str]


class HelloParams(TypedDict):
    host: str
    kind: HostKind
    version: int
    focused: bool
    parameters: NotRequired[bool]
    quick: NotRequired[bool]


class HelloResult(TypedDict):
    quick: bool


class AttachParams(TypedDict):
    path: str
    seed: NotRequired[str]


class DetachParams(TypedDict):
    path: str


class PublishParams(TypedDict):
    path: str
    data: NotRequired[object]


class RelayParams(TypedDict):
    path: str
    data: NotRequired[object]


class KeepParams(TypedDict):
    path: str
    data: NotRequired[object]


class SaveParams(TypedDict):
    path: str
    bytes: str
    revision: str | None
    note: NotRequired[object]
    ran: NotRequired[bool]


class RefreshParams(TypedDict):
    path: str


MoveParamsOutputs = TypedDict("MoveParamsOutputs", {"from": str, "to": str})


class MoveParams(TypedDict):
    path: str
    to: str
    outputs: NotRequired[MoveParamsOutputs]


class KernelParams(TypedDict):
    path: str
    kernel: str | None


class ListenParams(TypedDict):
    path: str
    kernel: str


class GuardParams(TypedDict):
    path: str
    kernel: str
    found: NotRequired[Guard]


class GuardResult(TypedDict):
    guard: Guard | None
    cancelled: str


class TurnParams(TypedDict):
    path: str
    msg_id: str


class HaltParams(TypedDict):
    kernel: str


class InterpreterParams(TypedDict):
    named: NotRequired[str]
    is_python: NotRequired[bool]
    path: str
    active: NotRequired[str]
    kernel: NotRequired[str]
    python: NotRequired[str]
    progress: NotRequired[bool]
    remember: NotRequired[bool]
    build: NotRequired[bool]


class EnvironmentParams(TypedDict):
    path: str


class RestatedParams(TypedDict):
    path: str


class ClaimParams(TypedDict):
    command: str


class QueuedParams(TypedDict):
    path: str
    run: str
    kernel: str
    client: str | None
    cells: list[QueuedCell]
    lines: dict[str, int]
    silent: NotRequired[bool]
    fresh: NotRequired[bool]
    guarded: NotRequired[bool]


class RepliedParamsError(TypedDict):
    ename: str
    evalue: str
    traceback: list[str]


class RepliedParams(TypedDict):
    msg_id: str
    status: str
    execution_count: NotRequired[int | None]
    error: NotRequired[RepliedParamsError]
    pages: NotRequired[list[dict[str, Any]]]


class AnsweredParams(TypedDict):
    msg_id: str


class FollowParams(TypedDict):
    path: str
    outputs: str | None
    own: bool
    inline: NotRequired[int]


class FollowResult(TypedDict):
    notebook: NotRequired[object]
    archive: NotRequired[Archive]
    contents: NotRequired[dict[str, ResultContent]]
    off: NotRequired[bool]
    replaced: NotRequired[bool]
    history: NotRequired[list[Run]]
    warning: NotRequired[ErrorInfo]


class StoreParams(TypedDict):
    path: str
    outputs: str | None
    own: bool
    notebook: NotRequired[object]
    runs: list[str]


class ResultParams(TypedDict):
    path: str
    result: ResultInfo
    content: ResultContent | None


class ContentParams(TypedDict):
    path: str
    id: str


class ReferParams(TypedDict):
    path: str
    outputs: str
    own: bool
    epoch: int
    notebook: NotRequired[object]
    runs: list[str]


class ReferResult(TypedDict):
    replaced: bool
    missing: list[str]


class UnstoredParams(TypedDict):
    path: str
    runs: list[str]
    problem: ErrorInfo


class EventCall(TypedDict):
    path: str
    event: JournalEvent


class RunCall(TypedDict):
    path: str
    run: str
    event: RunEvent


class RelayCall(TypedDict):
    path: str
    data: NotRequired[object]


class LeaseCall(TypedDict):
    path: str
    held: bool


class ProblemCall(TypedDict):
    path: str
    problem: ErrorInfo


class FilesCall(TypedDict):
    path: str
    changed: list[str]


class MovedCall(TypedDict):
    path: str
    to: str


class EditorsCall(TypedDict):
    path: str
    editors: list[str]


class ProcessCall(TypedDict):
    path: str
    process: str | None


class StatesCall(TypedDict):
    path: str
    client: str
    text: str | None
    process: str | None


class WaitingCall(TypedDict):
    path: str
    prompt: Waiting | None


class AnswerCall(TypedDict):
    path: str
    id: str
    value: str | None


class CheckpointCall(TypedDict):
    path: str


class SyncedCall(TypedDict):
    path: str
    client: str
    text: str | None
    line: NotRequired[int]


class OpenCall(TypedDict):
    path: str


class PrepareCall(TypedDict):
    path: str
    kernel: NotRequired[str]
    python: NotRequired[str]
    active: NotRequired[str]
    progress: NotRequired[bool]


class ExecuteCall(TypedDict):
    path: str
    client: str
    text: str | None
    line: NotRequired[int]
    cells: NotRequired[list[str | int]]
    scope: NotRequired[Scope]
    input: NotRequired[bool]
    args: NotRequired[list[str]]
    set: NotRequired[dict[str, str]]
    no_cache: NotRequired[bool]
    run: str
    code: NotRequired[str]
    silent: NotRequired[bool]
    stale: NotRequired[bool]
    process: str | None
    cancelled: str | None
    interpreter: NotRequired[Interpreter]


class execute(TypedDict):
    conflicts: list[ConflictInfo]
    text: NotRequired[str]
    interpreter: NotRequired[Interpreter]


class FreshCall(TypedDict):
    path: str
    client: str
    text: str | None
    line: NotRequired[int]
    cells: NotRequired[list[str | int]]
    scope: NotRequired[Scope]
    input: NotRequired[bool]
    args: NotRequired[list[str]]
    set: NotRequired[dict[str, str]]
    no_cache: NotRequired[bool]
    run: str
    file: str | None
    bytes: str | None
    revision: str | None
    settings: NotRequired[ReadSettings]
    kernel: NotRequired[str]
    python: NotRequired[str]
    active: NotRequired[str]
    progress: NotRequired[bool]


class ClearCall(TypedDict):
    path: str
    client: str
    text: str | None
    line: NotRequired[int]
    cells: NotRequired[list[str | int]]
    scope: NotRequired[Scope]


class RestartCall(TypedDict):
    path: str
    active: NotRequired[str]
    progress: NotRequired[bool]


class ShutdownCall(TypedDict):
    path: str


Params = TypeVar("Params")
Result = TypeVar("Result")


@dataclass(frozen=True)
class HostMethod(Generic[Params, Result]):
    name: str


class HostMethods:
    event: Final = HostMethod[EventCall, None]("event")
    run: Final = HostMethod[RunCall, None]("run")
    relay: Final = HostMethod[RelayCall, None]("relay")
    lease: Final = HostMethod[LeaseCall, None]("lease")
    problem: Final = HostMethod[ProblemCall, None]("problem")
    files: Final = HostMethod[FilesCall, None]("files")
    moved: Final = HostMethod[MovedCall, None]("moved")
    editors: Final = HostMethod[EditorsCall, None]("editors")
    process: Final = HostMethod[ProcessCall, None]("process")
    states: Final = HostMethod[StatesCall, list[CellStateInfo | None]]("states")
    complete: Final = HostMethod[AskRequest, CompleteReply | None]("complete")
    inspect: Final = HostMethod[AskRequest, InspectReply | None]("inspect")
    cursor: Final = HostMethod[PathRequest, Cursor | None]("cursor")
    view: Final = HostMethod[ViewRequest, bool]("view")
    waiting: Final = HostMethod[WaitingCall, None]("waiting")
    answer: Final = HostMethod[AnswerCall, None]("answer")
    checkpoint: Final = HostMethod[CheckpointCall, str]("checkpoint")
    synced: Final = HostMethod[SyncedCall, Difference]("synced")
    open: Final = HostMethod[OpenCall, Literal["here", "elsewhere"]]("open")
    prepare: Final = HostMethod[PrepareCall, None]("prepare")
    execute: Final = HostMethod[ExecuteCall, execute]("execute")
    fresh: Final = HostMethod[FreshCall, None]("fresh")
    clear: Final = HostMethod[ClearCall, None]("clear")
    restart: Final = HostMethod[RestartCall, None]("restart")
    shutdown: Final = HostMethod[ShutdownCall, None]("shutdown")
