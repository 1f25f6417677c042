"""The remote end of an SSH connection: finds or starts the Jupyter server and relays to it.

`launch.ts` sends these modules through `ssh`, so they run on any Python 3.6 with nothing installed.
"""
