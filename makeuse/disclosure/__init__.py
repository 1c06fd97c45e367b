"""Disclosure control: which cells to hide, the audit of that choice, and the public release."""
