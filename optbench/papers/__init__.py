"""A folder for each `optbench table`, named like its config in configs/.

Each is a layout: it has `TITLE`, `SOURCE` (the citation) and `lay_out(records) -> Findings`. It
runs nothing, and copes with missing and failed runs, since flags can change what is run.
"""
