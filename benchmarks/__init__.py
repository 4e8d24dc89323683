"""The benchmarks. Each is a ratio measured within one run, as `docs/performance.md` explains."""
