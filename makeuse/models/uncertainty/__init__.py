"""How sure the multipliers and impacts are, and why."""
