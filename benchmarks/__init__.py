"""Bronpoort beside its baselines. docs/reference/measurements.md has the method.

A benchmark is one module, called from `__main__.py`. `harness` starts servers, sends checked load and runs
the rounds; servers to compare with go in `baselines`.
"""
