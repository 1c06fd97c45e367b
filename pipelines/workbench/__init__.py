"""The analysts' web page."""
