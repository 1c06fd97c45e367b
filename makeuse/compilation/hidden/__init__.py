"""Cells that arrive suppressed: what they hide, how they are treated, and their ranges."""
