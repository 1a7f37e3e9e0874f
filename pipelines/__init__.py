"""Dagster definitions, jobs, partitions, schedules, sensors and backfills."""
