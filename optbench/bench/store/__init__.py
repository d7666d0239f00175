"""What is kept of each run, and the database that keeps it."""
