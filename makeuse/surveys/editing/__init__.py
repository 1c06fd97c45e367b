"""Rules on each return, and what is done about those that fail."""
