"""Prints, as JSON, the ms that each of several readings of a script takes."""

import json
import sys
import time
from pathlib import Path

import jupytext


def read(text: str) -> float:
    began = time.perf_counter()
    jupytext.reads(text, fmt="py:percent")
    return (time.perf_counter() - began) * 1000


read("# %%\npass\n")
print(json.dumps([read(Path(sys.argv[1]).read_text()) for _ in range(int(sys.argv[2]))]))
