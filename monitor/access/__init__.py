"""Who may see the monitor, and who may act on it."""
