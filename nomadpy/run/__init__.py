"""A whole run: the driver, ask and tell, resuming and status."""
