"""The script that Streamlit runs for each visitor."""

from wearwatch.monitor.shell.app import main  # pyright: ignore[reportMissingImports]

main()
