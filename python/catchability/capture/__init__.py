"""The capture method."""
