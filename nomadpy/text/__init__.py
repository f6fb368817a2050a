"""What people and programs write: numbers, encodings, table cells and templates."""
