"""Whether the estimates and the balance are believable, and where the fault probably lies if not."""
