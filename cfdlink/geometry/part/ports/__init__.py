"""The ports of any part: mend its surface -> follow its bores to their ends -> choose the passage -> seal it."""
