"""Questions asked of any model's split: events, regressions, comparisons and revisions."""
