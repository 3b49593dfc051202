"""Settings, trials and solutions, as frozen values."""
