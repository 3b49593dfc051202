"""Settings, markets and solutions, as frozen values."""
