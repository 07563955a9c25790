"""What the benchmarks share: server processes, load, and interleaved rounds."""
