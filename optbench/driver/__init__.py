"""One run from start to end: the choice of a method, the referee and the entry points."""
