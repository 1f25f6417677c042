"""Names for kernels' processes. A kernel keeps its id through a restart, but not its variables."""

import uuid
import weakref
from typing import Any

from jupyter_server.gateway.managers import GatewayMappingKernelManager

_names: weakref.WeakKeyDictionary[Any, tuple[object, str]] = weakref.WeakKeyDictionary()


def are_local(kernels: Any) -> bool:
    """Whether this server starts the processes itself, rather than a gateway."""
    return not isinstance(kernels, GatewayMappingKernelManager)


def process_of(kernels: Any, kernel_id: str | None) -> str | None:
    if kernel_id is None or kernel_id not in kernels:
        return None
    kernel = kernels.get_kernel(kernel_id)
    # The kernel manager makes a new `ready` future whenever it starts or stops a process.
    if kernel not in _names or _names[kernel][0] is not kernel.ready:
        _names[kernel] = kernel.ready, uuid.uuid4().hex[:12]
    return _names[kernel][1]


def forget_process(kernel: Any) -> None:
    """For a kernel behind a gateway, whose manager does not see it restart."""
    _names.pop(kernel, None)
