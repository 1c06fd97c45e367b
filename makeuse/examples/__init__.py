"""Example projects: the Nova Scotia demo and simulated economies."""
