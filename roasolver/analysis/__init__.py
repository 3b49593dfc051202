"""Questions asked of a setting or a solution."""
