"""What a replay plays: a file or a whole stored trial, a stretch of it, and faults added to it."""
