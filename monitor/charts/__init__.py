"""Charts as plain values, which charts.html draws as SVG that follows the theme."""
