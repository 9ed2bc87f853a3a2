"""Lab Streaming Layer, in and out. Reach pylsl only through `library.load`."""
