"""What is asked for: the study, its file, and the plan of cases that follows from it."""
