"""Speed, memory and coverage measurements. Run a module from the checkout: python -m bench.NAME."""
