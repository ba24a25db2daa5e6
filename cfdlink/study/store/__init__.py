"""What is on disk: the output folder, its records, and the state of each case."""
