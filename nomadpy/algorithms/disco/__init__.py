"""DiscoMADS: the best point that keeps its distance from cliffs, or from failures."""
