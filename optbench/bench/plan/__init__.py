"""From flags and configs to a list of runs."""
