"""From text to entries, and the forms that a value can take."""
