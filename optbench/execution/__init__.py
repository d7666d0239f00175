"""Where calls run: inline, or on threads, processes or MPI ranks."""
