"""What is done, in order: prepare, solve, harvest, fit, predict and report."""
