"""`python -m jupyter_bridge` is the `jupyter-bridge` command."""

import sys

from jupyter_bridge.launcher import main

sys.exit(main())
