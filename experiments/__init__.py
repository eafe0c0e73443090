"""The experiments behind the docs. Run one as `python -m experiments.NAME`, or `make NAME`."""
