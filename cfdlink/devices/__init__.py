"""Elements with solvers of their own: capillary, expansion valve, heat exchanger and suction line."""
