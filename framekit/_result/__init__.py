"""The approximation, its report, its operations and its file."""
