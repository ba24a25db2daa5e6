"""Files of heights, points and surfaces, which both `scan` and `geometry` read."""
