"""Makes the files of problems/ importable as `optbench.problems.*`."""

from optbench.core.bundled import bundled

__path__ = [str(bundled("problems"))]
