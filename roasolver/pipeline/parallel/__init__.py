"""Running trials on other processes: pools, clusters, and what outlives a worker."""
