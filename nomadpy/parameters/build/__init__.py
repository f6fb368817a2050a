"""From parsed keywords to a problem and its settings."""
