"""Cutting planes on HiGHS."""
