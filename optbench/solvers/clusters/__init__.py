"""Global searches for the lowest energy of a molecular cluster."""
