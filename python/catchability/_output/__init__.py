"""From results to text, plots and files."""
