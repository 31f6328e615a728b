"""From a file or table to validated arrays."""
