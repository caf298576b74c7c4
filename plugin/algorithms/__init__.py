"""The Processing provider, with one module for each algorithm."""
