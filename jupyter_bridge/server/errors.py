"""Errors as they travel: a stable code, what went wrong, and what the user can do about it."""

import errno
from typing import Any

from tornado.web import HTTPError

from . import protocol


class BridgeError(Exception):
    """A failure to report to the caller. `extra` goes beside `error` in an HTTP reply."""

    def __init__(self, code: protocol.ErrorCode, message: str, hint: str, **extra: Any) -> None:
        super().__init__(message)
        self.code = code
        self.message = message
        self.hint = hint
        self.extra = extra

    @classmethod
    def from_host(cls, info: object) -> "BridgeError":
        fields = info if isinstance(info, dict) else {}
        code: Any = str(fields.get("code"))
        return cls(
            code if code in protocol.ERROR_STATUS else "internal",
            str(fields.get("message", "The host failed without saying why.")),
            str(fields.get("hint", "")),
        )

    def info(self) -> protocol.ErrorInfo:
        return {"code": self.code, "message": self.message, "hint": self.hint}


def bad_request(message: str) -> BridgeError:
    return BridgeError("bad_request", message, "See docs/api.md for the routes and their fields.")


def too_large(what: str, limit: int) -> BridgeError:
    return BridgeError(
        "too_large",
        f"{what} is larger than {limit >> 20} MiB.",
        "Move data out into files of its own, or split the notebook.",
    )


def no_file(path: str) -> BridgeError:
    return BridgeError(
        "not_found",
        f"The server has no file {path}.",
        "Paths are relative to the server's root. Hidden files need ContentsManager.allow_hidden.",
    )


def internal(message: str = "The server extension failed.") -> BridgeError:
    return BridgeError("internal", message, "The Jupyter server's log has the details.")


def read_only(what: str) -> BridgeError:
    return BridgeError(
        "read_only",
        f"{what} is read-only.",
        "Make it writable for the user who runs the server, or save under another name.",
    )


def write_failure(what: str, error: BaseException) -> BridgeError:
    """Name the reason for a failed write, which contents managers wrap in an `HTTPError`."""
    cause: BaseException | None = error
    while cause is not None:
        number = cause.errno if isinstance(cause, OSError) else None
        status = cause.status_code if isinstance(cause, HTTPError) else None
        if number in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) or status == 507:
            return BridgeError(
                "disk_full",
                f"There is no room to write {what}.",
                "Free some space or quota on the server, then try again.",
            )
        if number in (errno.EACCES, errno.EPERM, errno.EROFS) or status == 403:
            return read_only(what)
        cause = cause.__cause__ or cause.__context__
    return internal(f"{what} could not be written.")
