"""Read by every Jupyter that a test starts, in all three suites.

Jupyter picks a kernel's ports seconds before the kernel binds them. With several servers at work,
another may pick the same meanwhile, and the kernel then dies or hangs.
"""

import socket

from jupyter_client.connect import LocalPortCache


def reserve(ip):
    """For a minute after a connection, Linux gives its port only to those who ask by number."""
    with socket.create_server((ip, 0)) as listener:
        address = listener.getsockname()
        with socket.create_connection(address):
            listener.accept()[0].close()
    return address[1]


LocalPortCache.find_available_port = staticmethod(reserve)
