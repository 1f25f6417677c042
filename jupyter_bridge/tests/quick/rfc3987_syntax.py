"""On `PYTHONPATH`, this hides an optional check of IRIs that takes most of Jupyter's start."""

raise ImportError(__name__)
