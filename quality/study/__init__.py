"""What a study's report rests on: the measures of one stretch, and statistics over subjects."""
