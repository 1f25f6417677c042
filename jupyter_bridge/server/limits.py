"""Every bound on size, count and time. Times are in seconds.

Read these as `limits.NAME` at the point of use, so that a test's server can shrink them.
"""

from . import protocol

MIB = 1 << 20
DAY = 24 * 60 * 60

# Files and requests
SCRIPT_BYTES = protocol.MAX_SCRIPT_BYTES
NOTEBOOK_BYTES = protocol.MAX_NOTEBOOK_BYTES
CELLS = protocol.MAX_CELLS
#: Room for a script twice: as base64, and as text in which every character is escaped.
BODY_BYTES = 64 * MIB
FRAME_BYTES = NOTEBOOK_BYTES + 16 * MIB
KEPT_BYTES = 32 * MIB
#: The requests and replies that later ones may be sent as differences from.
BODIES = 96
BODIES_BYTES = 24 * MIB
#: How many laptops' lists of files, and how many files' hashes, are remembered.
MANIFESTS = 16
HASHES = 100_000
#: How long a file that a laptop removed or replaced is kept, and the largest that is.
SET_ASIDE_AGE = 30 * DAY
SET_ASIDE_BYTES = 256 * MIB
#: How long a link that signs in waits to be used.
TICKET = 600.0

# Watching
POLL = 2.0
#: How long a file must stay unchanged when nothing tells us that its writer has finished.
QUIET = 0.04
#: The same, for a file that looks half-written.
HOLD = 1.5
#: How long a command waits for a file that keeps changing.
SETTLE = 4.0
#: The coarsest modification times in common use, those of FAT.
TIMESTAMP_GRAIN = 2.0

#: How many saves in the page a client can miss, and still be told that they were such.
PAGE_SAVES = 1000

# Journals
CHECKPOINT_EVENTS = 64
CHECKPOINT_BYTES = 4 * MIB
CHECKPOINT_QUIET = 2.0
JOURNAL_EVENTS = 4096
JOURNAL_BYTES = 128 * MIB
IDLE_JOURNALS = 64
IDLE_JOURNAL_BYTES = 128 * MIB

# Hosts
PASS_OVER = 2.0
LAST_CHANCE = 10.0
#: How long after a tab disconnects it may still be reloading.
RELOAD = 3.0
#: Well past `protocol.GRANT_MS`, after which a host no longer starts what it was granted.
EXECUTE = 20.0
OPEN = 60.0
KERNEL_START = 90.0
#: How long completion and help wait for a kernel that looked idle.
KERNEL_ANSWER = 3.0
UNSENT_BYTES = NOTEBOOK_BYTES + JOURNAL_BYTES

# Recording
RUN_BYTES = protocol.MAX_RUN_BYTES
#: An output of this size, unless a stream, has a file of its own and counts towards the next limit.
LARGE_OUTPUT_BYTES = 64 << 10
RUN_LARGE_BYTES = 512 * MIB
UNREPORTED_BYTES = 32 * MIB
UNREPORTED_AGE = 60.0
LATE_BYTES = 8 * MIB
SETTLED_REQUESTS = 4096
SUBSCRIBE = 30.0
SUBSCRIBE_BUSY = 2.0
#: How often a kernel is checked on while a run waits for it, and while none does.
KERNEL_POLL = 0.5
KERNEL_REST = 5.0
#: How long a crashed kernel must be silent before its runs are ended.
LAST_WORDS = 0.1
GATEWAY_POLL = 5.0
#: The longest pause between requests to a gateway's kernel that is busy and silent.
GATEWAY_SILENCE = 60.0
#: How long a gateway may be out of reach before its kernels count as dead.
GATEWAY_LOST = 120.0
#: How long a cell that has its reply waits for its idle status.
IDLE_GRACE = 2.0
#: How long a run whose cells are all idle waits for their replies.
REPLY_GRACE = 0.5
#: How long a prompt that the kernel has announced waits for its host's own report.
PROMPT_GRACE = 1.0
#: How long a kernel may sit idle with a run pending before it is woken.
OVERLOOKED = 1.0
#: How long a kernel may sit idle before the requests that it never started count as lost.
LOST_REQUEST = 30.0
KEEP_ALIVE = 15.0
WAIT = 3600.0
#: How long an editor's unsaved text outlives its event stream.
EDITOR_GONE = 60.0
UNREAD_EVENT_BYTES = 16 * MIB
#: How many of a notebook's runs a host is given to work out its cells' states from.
HISTORY = 300

# Results
#: These three bound the results of one notebook that are not current.
HISTORY_BYTES = 1024 * MIB
HISTORY_RESULTS = 2000
HISTORY_AGE = 90 * DAY
#: An output file with more than this waits for `OUTPUT_DELAY`, so that several runs share a write.
PROMPT_OUTPUT_BYTES = 2 * MIB
OUTPUT_DELAY = 10.0
#: How much of one archive is held in memory while it cannot be written.
UNSAVED_BYTES = 256 * MIB
IDLE_ARCHIVES = 64
#: How long after the end of a run a client waits for a host to start storing it.
STORE = 10.0

# Finished runs, for each user
RUNS = 1000
RUN_AGE = 30 * DAY
RUNS_DISK_BYTES = 1024 * MIB
RUNS_MEMORY_BYTES = 128 * MIB

#: How long a command waits for an environment to be built: if it shows progress, and if not.
BUILD_PROGRESS = 1.0
BUILD_WAIT = KERNEL_START - 15
#: How long a script's own environment is kept after its last use.
ENVIRONMENT_AGE = 90 * DAY
#: How often the modules and files that cells have used are looked at.
USED_POLL = 0.4
#: How long the default kernelspec is taken to be as it was.
DEFAULT_KERNEL_AGE = 30.0
