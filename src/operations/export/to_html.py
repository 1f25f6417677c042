"""Turn the notebook on standard input into one HTML page on standard output.

The arguments are the page's title, the folder of the images that markdown cells link to, and
`input` or `no-input`. Exit status 3 means that nbconvert is missing.
"""

import json
import re
import sys
from typing import Any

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

MATH = re.compile(r"\$[^$]+\$|\\\\?[(\[]|\\begin\{")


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
    exporter = exporters.HTMLExporter(
        raw_template=TEMPLATE,
        embed_images=True,
        exclude_input=hidden,
        exclude_input_prompt=hidden,
        exclude_output_prompt=hidden,
    )
    resources = {"metadata": {"name": title, "path": folder}, "needs": needs(notebook)}
    page, _ = exporter.from_notebook_node(notebook, resources)
    sys.stdout.buffer.write(page.encode("utf-8", "replace"))
    return 0


sys.exit(main(*sys.argv[1:]))
