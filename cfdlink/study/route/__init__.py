"""A whole line in 3D: a study of one part, whose wall follows the line's centre line."""
