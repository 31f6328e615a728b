"""The longline method."""
