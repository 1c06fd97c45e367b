"""The years between two benchmarks."""
