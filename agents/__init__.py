"""The small async programs of a trial, and their supervisor."""
