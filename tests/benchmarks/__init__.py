"""The benchmark. It is no test: run it with `python -m tests.benchmarks CORPUS`."""
