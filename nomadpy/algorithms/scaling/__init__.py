"""Learning the scale of each variable, around any method."""
