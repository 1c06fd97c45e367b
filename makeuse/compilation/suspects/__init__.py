"""The cells most likely to be wrong, found from the gaps that they open."""
