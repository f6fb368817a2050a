"""Changes of variables, which wrap any method."""
