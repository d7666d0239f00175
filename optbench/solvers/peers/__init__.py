"""Solvers from other libraries, counted at our gate and judged by our referee."""
