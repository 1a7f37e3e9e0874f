telemetry:
  enabled: false

# The welcome form posts to Dagster's own servers.
nux:
  enabled: false

# A cancelled run would otherwise keep its pool slot for ever.
run_monitoring:
  enabled: true
  free_slots_after_run_end_seconds: 60

# Each run uses every core unless its study sets `dispatch.threads`.
concurrency:
  runs:
    max_concurrent_runs: 2
