import os

import pytest

from jupyter_bridge.server import platforms


def test_a_held_file_is_waited_for_on_windows_alone(monkeypatch):
    refusals = [PermissionError()] * 3

    def replace(source, target):
        if refusals:
            raise refusals.pop()

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises(PermissionError):
        platforms.replace_file("a", "b", "linux")
    platforms.replace_file("a", "b", "win32")
    assert refusals == []


def test_no_program_is_found_in_the_current_folder(tmp_path, monkeypatch):
    (tmp_path / "tool.exe").touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join(["", "."]))
    assert platforms.find_program("tool", "win32") is None
    monkeypatch.setenv("PATH", str(tmp_path))
    assert platforms.find_program("tool", "win32") == str(tmp_path / "tool.exe")
