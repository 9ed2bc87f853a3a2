"""Arrays in, values out: beats, signal quality and contact. No I/O and no clock."""
