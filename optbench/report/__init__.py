"""Records in, tables and plots out. Nothing here runs a solver."""
