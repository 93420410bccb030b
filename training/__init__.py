"""Train the default engine's two networks: `python -m training`."""
