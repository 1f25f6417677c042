"""Putting the laptop's own copy of Jupyter Bridge into a private environment."""

import base64
import configparser
import contextlib
import glob
import html
import os
import re
import shutil
import subprocess
import tempfile
import threading
import time
import urllib.parse
import urllib.request
from collections import deque

from .system import (
    ENVIRONMENTS,
    RemoteError,
    folder_of,
    from_home,
    hung_up,
    output_of,
    shell_environment,
)

OLDEST = 10
PIP_CONFIGS = (
    "/etc/pip.conf",
    "/etc/xdg/pip/pip.conf",
    "~/.pip/pip.conf",
    "~/.config/pip/pip.conf",
)


def base_python(named):
    """An interpreter that is new enough, and the environment to run it in."""
    names = ["python3", "python", *(f"python3.{minor}" for minor in range(14, OLDEST - 1, -1))]
    for get in (shell_environment, os.environ.copy, lambda: shell_environment(True)):
        env = get()
        for name in [named] if named else names:
            python = from_home(name) if "/" in name else shutil.which(name, path=env.get("PATH"))
            program = f"import sys, venv; print(sys.version_info >= (3, {OLDEST}))"
            if python and "True" in output_of([python, "-I", "-c", program], env):
                return python, env
    raise RemoteError(
        "not_found",
        f"{named or 'No Python that was found'} is {'not ' if named else ''}3.{OLDEST} or later.",
        "Name one that is with --python PATH, or load it in your login profile.",
    )


def index_of(env):
    config = configparser.RawConfigParser()
    with contextlib.suppress(configparser.Error):
        config.read([*map(os.path.expanduser, PIP_CONFIGS), env.get("PIP_CONFIG_FILE", "")])
    configured = config.get("global", "index-url", fallback="https://pypi.org/simple")
    return (env.get("PIP_INDEX_URL") or configured).rstrip("/")


def fetch_pip(folder, env):
    """Debian's Python comes without pip, which can install itself from its wheel."""
    page = index_of(env) + "/pip/"
    proxies = {name[:-6].lower(): env[name] for name in env if name.lower().endswith("_proxy")}
    opener = urllib.request.build_opener(urllib.request.ProxyHandler(proxies))
    with opener.open(page, timeout=60) as reply:
        links = re.findall(
            r'href="([^"]*pip-25\.\d[\d.]*-py3-none-any\.whl)', reply.read().decode()
        )
        url = urllib.parse.urljoin(reply.geturl(), html.unescape(links[-1]))
    wheel = os.path.join(folder, "pip.whl")
    with opener.open(url, timeout=60) as reply, open(wheel, "wb") as file:
        shutil.copyfileobj(reply, file)
    return os.path.join(wheel, "pip")


class Installation:
    """It goes on in the background, while the laptop asks how far it has got."""

    def __init__(self, named, wheel):
        self.prefix = os.path.join(ENVIRONMENTS, wheel["id"])
        self.lines = deque(["starting"], maxlen=4)
        self.error = None
        self.thread = threading.Thread(target=self._try, args=(named, wheel), daemon=True)
        self.thread.start()

    def _try(self, named, wheel):
        try:
            with tempfile.TemporaryDirectory() as folder:
                self._install(folder, *base_python(named), wheel)
        except RemoteError as error:
            self.error = error
        except Exception as error:
            # The index's URL may hold a password.
            cause = re.sub(r"//[^/ ]*@", "//", str(error) or repr(error))
            hint = "Check that pip can reach a package index there, and that the disk has room."
            self.error = RemoteError("no_server", f"The installation failed: {cause}", hint)

    def _install(self, folder, base, env, wheel):
        file, python = os.path.join(folder, wheel["name"]), self.prefix + "/bin/python"
        with open(file, "wb") as stream:
            stream.write(base64.b64decode(wheel["bytes"]))
        os.makedirs(ENVIRONMENTS, mode=0o700, exist_ok=True)
        self._run([base, "-m", "venv", "--clear", "--without-pip", self.prefix], env)
        try:
            self._run([python, "-m", "ensurepip"], env)
            pip = [python, "-m", "pip"]
        except OSError:
            pip = [python, fetch_pip(folder, env)]
        quiet = ["--disable-pip-version-check", "--progress-bar=off", "--no-input", "--no-compile"]
        self._run([*pip, "install", *quiet, "--no-user", "pip", file], env)
        open(os.path.join(self.prefix, "ready"), "w").close()
        for mark in glob.glob(os.path.join(glob.escape(ENVIRONMENTS), "*", "ready")):
            if time.time() - os.path.getmtime(mark) > 90 * 86400:
                shutil.rmtree(os.path.dirname(mark), ignore_errors=True)

    def _run(self, args, env):
        env = {name: env[name] for name in env if name not in ("PYTHONPATH", "PYTHONHOME")}
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
        with subprocess.Popen(
            args, cwd=ENVIRONMENTS, env=env, stderr=subprocess.STDOUT, **pipes
        ) as child:
            for line in filter(bytes.strip, child.stdout):
                self.lines.append(line.decode(errors="replace").strip()[:300])
                if hung_up.is_set():
                    child.kill()
        if child.returncode:
            raise OSError(" ".join(list(self.lines)[-2:]))


installations = {}


def install(route, wheel):
    """The environment's Python; None if that takes the wheel's `bytes`, which were not given."""
    folder_of(route)  # A misspelt folder is better told now than after the installation.
    prefix = os.path.join(ENVIRONMENTS, wheel["id"])
    if prefix not in installations and not os.path.exists(prefix + "/ready"):
        if "bytes" not in wheel:
            return None
        named = route.get("python")
        is_private = (named or "").startswith(ENVIRONMENTS)
        installations[prefix] = Installation(None if is_private else named, wheel)
    if prefix in installations:
        work = installations[prefix]
        work.thread.join(0.5)
        if work.thread.is_alive():
            raise RemoteError("building", f"Installing: {work.lines[-1][:70]}", "That goes on.")
        if installations.pop(prefix).error:
            raise work.error
    return prefix + "/bin/python"
