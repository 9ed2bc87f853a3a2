"""Which states deserve an alert, and when. A new kind of alert is a line in `rules.RULES`."""
