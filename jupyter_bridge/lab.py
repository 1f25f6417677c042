"""JupyterLab, as the command starts it."""

import sys

if __name__ == "__main__":
    # With this package, jsonschema builds a parser for IRIs as it loads, which takes most of the
    # server's start. It only adds a check of a format that no schema of Jupyter's has.
    sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]

    from jupyterlab.labapp import main

    main()  # type: ignore[no-untyped-call,unused-ignore]
