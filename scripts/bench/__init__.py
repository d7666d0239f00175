"""Speed benchmarks. Each module's `measure()` yields figures that compare two sides of one run."""
