"""Turn the notebook on standard input into one HTML page on standard output.

The arguments are the page's title, the folder of the images that markdown cells link to, and
`input` or `no-input`. Exit status 3 means that nbconvert is missing.
"""

import base64
import html
import importlib
import json
import mimetypes
import os
import re
import sys
from pathlib import Path
from typing import Any
from urllib.parse import unquote

# nbconvert links these libraries from a CDN. A page that has no use for one must not load it.
TEMPLATE = """
{%- extends 'lab/index.html.j2' -%}
{%- block html_head_js_requirejs -%}
{%- if resources.needs.scripts -%}{{ super() }}{%- endif -%}
{%- endblock -%}
{%- block html_head_js_mathjax -%}
{%- if resources.needs.math -%}{{ super() }}{%- endif -%}
{%- endblock -%}
{%- block html_head_js_mermaidjs -%}
{%- if resources.needs.diagrams -%}{{ super() }}{%- endif -%}
{%- endblock -%}
"""

PLOTLY = "application/vnd.plotly.v1+json"
PLOTLY_URL = "https://cdn.plot.ly/plotly-3.0.1.min.js"

MATH = re.compile(r"\$[^$]+\$|\\\\?[(\[]|\\begin\{")
IMAGE = re.compile(r'(<img\b[^>]*?\ssrc=")([^"]*)')

# Python before 3.13 does not know these.
mimetypes.add_type("image/webp", ".webp")
mimetypes.add_type("image/avif", ".avif")


class Attachments(dict[str, Any]):
    """A cell's attachments, with an empty image for any other name, on which nbconvert would fail.

    A browser shows such an image's description in its place.
    """

    def __contains__(self, name: object) -> bool:
        return True

    def __getitem__(self, name: str) -> Any:
        return self.get(name) or self.get(unquote(name)) or {"image/png": ""}


def embedded(address: str, folder: str, attachments: Attachments) -> str | None:
    """The image as a data URL. nbconvert misses one with `%20` or the like in its address."""
    if address.startswith("attachment:"):
        kind, data = next(iter(attachments[address.removeprefix("attachment:")].items()))
        return f"data:{kind};base64,{data}"
    if re.match(r"[a-zA-Z][a-zA-Z\d+.-]*:|/", address):
        return None
    file = Path(os.path.abspath(os.path.join(folder, unquote(re.split("[?#]", address)[0]))))
    kind = mimetypes.guess_type(file.name)[0] or ""
    # As in nbconvert, someone else's notebook must not pull files from elsewhere into a report.
    if not file.is_relative_to(folder) or not kind.startswith("image/"):
        return None
    try:
        return f"data:{kind};base64,{base64.b64encode(file.read_bytes()).decode()}"
    except (OSError, ValueError):
        return None


def markdown_filter(exporter: Any, folder: str) -> Any:
    """nbconvert's filter from Markdown to HTML, with every image that can be found embedded."""
    from jinja2 import pass_context

    @pass_context
    def markdown2html(context: Any, source: str) -> str:
        attachments = Attachments(context.get("cell", {}).get("attachments", {}))
        lenient = {"cell": {"attachments": attachments}, "resources": context.get("resources", {})}

        def embed(match: re.Match[str]) -> str:
            url = embedded(html.unescape(match[2]), folder, attachments)
            return match[1] + html.escape(url) if url else match[0]

        return IMAGE.sub(embed, exporter.markdown2html(lenient, source))

    return markdown2html


def plotly_loader() -> str:
    """Plotly's library: in the page if it is installed here, and else from its makers."""
    try:
        library = f"<script>{importlib.import_module('plotly.offline').get_plotlyjs()}</script>"
    except ImportError:
        library = f'<script src="{PLOTLY_URL}"></script>'
    # With require.js in the page, it would not become a global.
    hide = "window._define = window.define; window.define = undefined"
    show = "window.define = window._define"
    return f"<script>{hide}</script>{library}<script>{show}</script>"


def draw_charts(notebook: Any) -> None:
    """Give each Plotly chart that is only data, which nbconvert would leave out, a page."""
    bundles = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    charts = [each for each in bundles if PLOTLY in each and "text/html" not in each]
    for number, bundle in enumerate(charts):
        figure = json.dumps(bundle[PLOTLY]).replace("<", "\\u003c")
        call = f'Plotly.newPlot("chart-{number}", {figure})'
        draw = f'<div id="chart-{number}"></div><script>{call}</script>'
        bundle["text/html"] = draw if number else plotly_loader() + draw


def needs(notebook: Any) -> dict[str, bool]:
    bundles = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    types = {name for bundle in bundles for name in bundle}
    texts = [cell.source for cell in notebook.cells if cell.cell_type == "markdown"]
    texts += [bundle.get(name, "") for bundle in bundles for name in ("text/markdown", "text/html")]
    return {
        "scripts": "widgets" in notebook.metadata
        or "application/javascript" in types
        or any("<script" in text for text in texts),
        "math": "text/latex" in types or any(MATH.search(text) for text in texts),
        "diagrams": "text/vnd.mermaid" in types or any("```mermaid" in text for text in texts),
    }


def main(title: str, folder: str, code: str) -> int:
    try:
        import nbconvert
        import nbformat
    except ImportError:
        return 3
    exporters: Any = nbconvert
    formats: Any = nbformat

    notebook = formats.v4.to_notebook(json.loads(sys.stdin.buffer.read()))
    hidden = code == "no-input"
    for cell in notebook.cells:
        if not cell.source:
            cell.metadata["transient"] = {"remove_source": True}
    exporter = exporters.HTMLExporter(
        raw_template=TEMPLATE,
        embed_images=True,
        exclude_input=hidden,
        exclude_input_prompt=hidden,
        exclude_output_prompt=hidden,
    )
    exporter.register_filter("markdown2html", markdown_filter(exporter, folder))
    resources = {"metadata": {"name": title, "path": folder}, "needs": needs(notebook)}
    draw_charts(notebook)
    page, _ = exporter.from_notebook_node(notebook, resources)
    sys.stdout.buffer.write(page.encode("utf-8", "replace"))
    return 0


sys.exit(main(*sys.argv[1:]))
