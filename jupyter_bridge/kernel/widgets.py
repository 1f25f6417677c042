"""Keeps the plain form of an `Output` widget or a progress bar up to date.

A widget's content travels through a comm, which only a live page draws. Its display has a plain
form too, and that is what terminals print and what is stored.
"""

from __future__ import annotations

import contextlib
import html
import re
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .script import Json, Script

VIEW = "application/vnd.jupyter.widget-view+json"
#: Of one widget's text, in characters. The end is kept.
LONGEST = 1 << 20
#: How many displays, and how many widgets' captures, are followed.
FOLLOWED = 500


def _widget(model: str) -> Any:
    module: Any = sys.modules["ipywidgets.widgets.widget"]
    return (module._instances if hasattr(module, "_instances") else module.Widget.widgets)[model]


def _family(widget: Any) -> list[Any]:
    return [widget, *(each for child in getattr(widget, "children", ()) for each in _family(child))]


def _id(widget: Any) -> str:
    """Empty once it is closed. `tqdm` closes only the box around its bar."""
    return str(widget.comm.comm_id) if widget.comm else ""


def _kind(widget: Any) -> str:
    return str(widget._model_name)


class Capture:
    """What an `Output` shows."""

    def __init__(self) -> None:
        self.text = ""
        self.images: Json = {}
        self._is_clearing = False

    def add(self, kind: str, content: Json) -> None:
        if self._is_clearing or (kind == "clear_output" and not content.get("wait")):
            self.text, self.images = "", {}
        self._is_clearing = kind == "clear_output" and bool(content.get("wait"))
        data = content.get("data", {})
        if kind == "stream":
            self.text = (self.text + content["text"])[-LONGEST:]
        elif images := {name: data[name] for name in data if name.startswith("image/")}:
            self.images = images
        elif "text/plain" in data:
            self.text = f"{self.text}{data['text/plain']}\n"[-LONGEST:]


class Widgets:
    def __init__(self, script: Script) -> None:
        self._script = script
        #: By display id: a widget, and the data that it was last displayed with.
        self._shown: dict[str, tuple[Any, Json]] = {}
        #: These two go by the widgets' ids.
        self._captures: dict[str, Capture] = {}
        self._changed: set[str] = set()
        #: The `Output` widgets that are capturing, the innermost last.
        self._capturing: list[str] = []

    def observe(self, kind: str, content: Json, header: Json) -> None:
        if kind == "comm_msg":
            self._changed.add(content["comm_id"])
            with contextlib.suppress(KeyError, TypeError):
                self._set_capturing(content["comm_id"], bool(content["data"]["state"]["msg_id"]))
        elif kind in ("stream", "display_data", "execute_result", "clear_output"):
            if self._capturing:
                self._captures.setdefault(self._capturing[-1], Capture()).add(kind, content)
            elif VIEW in content.get("data", {}):
                with contextlib.suppress(KeyError, AttributeError):
                    self._follow(content, header["msg_id"])

    def finish(self, _: Json) -> None:
        sys.stdout.flush()
        changed, self._changed = self._changed, set()
        for display, (widget, data) in list(self._shown.items()) if changed else ():
            is_changed = any(_id(each) in changed for each in _family(widget))
            if is_changed and (new := self._plain_form(widget, data)) != data:
                self._shown[display] = widget, new
                update = {"data": new, "metadata": {}, "transient": {"display_id": display}}
                self._script.publish("update_display_data", update)
        for table in (self._shown, self._captures):
            for key in list(table)[:-FOLLOWED]:
                del table[key]
        self._set_capturing(None, False)

    def _set_capturing(self, model: str | None, captures: bool) -> None:
        others = [each for each in self._capturing if model not in (each, None)]
        self._capturing = [*others, model] if model and captures else others
        self._script.is_captured = bool(self._capturing)

    def _follow(self, content: Json, message: str) -> None:
        widget = _widget(content["data"][VIEW]["model_id"])
        if any(re.search("Output|Progress", _kind(each)) for each in _family(widget)):
            content["data"] = self._plain_form(widget, content["data"])
            transient = content["transient"] = content.get("transient") or {}
            self._shown[transient.setdefault("display_id", message)] = widget, content["data"]

    def _plain_form(self, widget: Any, data: Json) -> Json:
        labels, texts, images = [], [], {}
        for each in _family(widget):
            if _kind(each) in ("HTMLModel", "LabelModel"):
                labels += html.unescape(re.sub("<[^<>]*>", "", each.value)).split()
            elif _kind(each) == "OutputModel":
                capture = self._captures.get(_id(each)) or Capture()
                # A page sends back what was captured, so these count only by themselves.
                for output in () if capture.text or capture.images else each.outputs:
                    capture.add(output["output_type"], output)
                texts.append(capture.text.rstrip("\n"))
                images.update(capture.images)
        text = "\n".join(filter(None, [" ".join(labels), *texts]))
        return {VIEW: data[VIEW], "text/plain": text or f"{type(widget).__name__}()", **images}


def main(script: Script) -> None:
    widgets = Widgets(script)
    script.observers.append(widgets.observe)
    script.after.append(widgets.finish)
