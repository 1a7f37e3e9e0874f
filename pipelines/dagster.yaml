telemetry:
  enabled: false

# The welcome form posts to Dagster's own servers.
nux:
  enabled: false

# Capturing a step's raw output starts four more processes, and steps log through Dagster anyway.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# A cancelled run would otherwise keep its pool slot for ever.
run_monitoring:
  enabled: true
  free_slots_after_run_end_seconds: 60

# Each run uses every core unless its study sets `dispatch.threads`.
concurrency:
  runs:
    max_concurrent_runs: 2
    # A second run of one study and year would only sit in a slot, waiting for the first.
    tag_concurrency_limits:
      - key: dagster/partition
        value:
          applyLimitPerUniqueValue: true
        limit: 1

# The sensor ticks several times a minute.
retention:
  sensor:
    purge_after_days:
      skipped: 2
