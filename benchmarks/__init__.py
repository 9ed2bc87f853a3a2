"""Accuracy and speed, measured on public recordings. Run each as `python -m benchmarks.NAME`."""
