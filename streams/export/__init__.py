"""What leaves a trial store: a subject's signal as a recording, and files for other tools."""
