"""The availability method."""
