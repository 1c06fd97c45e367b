"""What each source covers. Its silence is zero inside that, and unknown outside."""
