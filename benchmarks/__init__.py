"""Bronpoort beside its baselines: one module for each benchmark. docs/performance.md has the method."""
