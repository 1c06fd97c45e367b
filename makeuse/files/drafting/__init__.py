"""Draft a survey's description from its files."""
