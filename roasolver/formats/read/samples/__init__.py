"""A file of samples, with one row per type, as spreadsheets, data frames and survey tools save it."""
