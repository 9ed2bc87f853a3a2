"""What moves and what is kept: messages, MQTT, LSL, files, the trial file and the store."""
