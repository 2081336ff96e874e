# Run with: promtool test rules alerts_test.yml
# Each case compares the whole set of firing alerts, so an alert that should stay quiet fails it too.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a camera is lost only when every copy is
    interval: 1m
    input_series:
      - {series: 'recorder_camera_recording{instance="a",camera="both-down"}', values: 0x20}
      - {series: 'recorder_camera_recording{instance="b",camera="both-down"}', values: 0x20}
      - {series: 'recorder_camera_recording{instance="a",camera="one-down"}', values: 0x20}
      - {series: 'recorder_camera_recording{instance="b",camera="one-down"}', values: 1x20}
      - {series: 'recorder_camera_recording{instance="a",camera="blip"}', values: 1x13 0 0 1x5}
    promql_expr_test:
      - expr: &firing count without (alertstate, severity) (ALERTS{alertstate="firing"})
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderCameraNotRecording",camera="both-down"}', value: 1}
          - {labels: '{alertname="RecorderCopyNotRecording",camera="one-down",instance="a"}', value: 1}
    alert_rule_test:
      - alertname: RecorderCameraNotRecording
        eval_time: 3m
        exp_alerts:
          - exp_labels: {camera: both-down, severity: critical}
            exp_annotations:
              summary: Camera both-down is not being recorded.
              description: The recorder's page and log give the cause.

  - name: an idle camera raises nothing, and does not hide a copy that fails
    interval: 1m
    input_series:
      - {series: 'recorder_camera_recording{instance="a",camera="paused"}', values: 0x20}
      - {series: 'recorder_camera_idle{instance="a",camera="paused",reason="paused"}', values: 1x20}
      - {series: 'recorder_camera_idle{instance="a",camera="paused",reason="schedule"}', values: 0x20}
      - {series: 'recorder_camera_sound_left_out{instance="a",camera="paused"}', values: 1x20}
      - {series: 'recorder_camera_recording{instance="a",camera="by-day"}', values: 1x10 0x9}
      - {series: 'recorder_camera_idle{instance="a",camera="by-day",reason="schedule"}', values: 0x10 1x9}
      - {series: 'recorder_frames_total{instance="a",camera="by-day",track="video"}', values: 0+1500x10 15000x9}
      - {series: 'recorder_dropped_frames_total{instance="a",camera="by-day",reason="damaged"}', values: 0x9 12x10}
      - {series: 'recorder_camera_recording{instance="a",camera="connecting"}', values: 0x15 1x4}
      - {series: 'recorder_camera_idle{instance="a",camera="connecting",reason="schedule"}', values: 1x13 0x6}
      - {series: 'recorder_camera_recording{instance="a",camera="one-paused"}', values: 0x20}
      - {series: 'recorder_camera_idle{instance="a",camera="one-paused",reason="paused"}', values: 1x20}
      - {series: 'recorder_camera_recording{instance="b",camera="one-paused"}', values: 1x20}
      - {series: 'recorder_camera_recording{instance="a",camera="other-down"}', values: 0x20}
      - {series: 'recorder_camera_idle{instance="a",camera="other-down",reason="paused"}', values: 1x20}
      - {series: 'recorder_camera_recording{instance="b",camera="other-down"}', values: 0x20}
      - {series: 'recorder_camera_idle{instance="b",camera="other-down",reason="paused"}', values: 0x20}
      - {series: 'recorder_camera_recording{instance="a",camera="never-came-back"}', values: 0x20}
      - {series: 'recorder_camera_idle{instance="a",camera="never-came-back",reason="schedule"}', values: 1x9 0x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderCameraNotRecording",camera="other-down"}', value: 1}
          - {labels: '{alertname="RecorderCameraNotRecording",camera="never-came-back"}', value: 1}

  - name: footage that is short for its schedule or for being quiet is no fault
    interval: 1m
    input_series:
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="roomy",camera="quiet"}', values: 1x60 60+60x540}
      - {series: 'recorder_max_age_seconds{instance="roomy",camera="quiet"}', values: 18000x600}
      - {series: 'recorder_deleted_segments_total{instance="roomy",reason="quiet"}', values: 0+1x600}
      - {series: 'recorder_deleted_segments_total{instance="roomy",reason="max_age"}', values: 0+1x600}
      - {series: 'recorder_deleted_segments_total{instance="roomy",reason="min_free"}', values: 7x600}
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="full",camera="squeezed"}', values: 1x60 60+60x540}
      - {series: 'recorder_max_age_seconds{instance="full",camera="squeezed"}', values: 18000x600}
      - {series: 'recorder_deleted_segments_total{instance="full",reason="min_free"}', values: 0+1x600}
    promql_expr_test:
      - expr: *firing
        eval_time: 10h
        exp_samples:
          - {labels: '{alertname="RecorderFootageShorterThanMaxAge",camera="squeezed"}', value: 1}

  - name: sound is left out only when every copy lacks it
    interval: 1m
    input_series:
      - {series: 'recorder_camera_sound_left_out{instance="a",camera="mute"}', values: 1x20}
      - {series: 'recorder_camera_sound_left_out{instance="a",camera="copied"}', values: 1x20}
      - {series: 'recorder_camera_sound_left_out{instance="b",camera="copied"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderSoundLeftOut",camera="mute"}', value: 1}

  - name: dropped events matter while they are recent
    interval: 1m
    input_series:
      - {series: 'recorder_dropped_events_total{instance="a",camera="now"}', values: 0x15 3x5}
      - {series: 'recorder_dropped_events_total{instance="a",camera="earlier"}', values: 0 3x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="RecorderEventsDropped",camera="now",instance="a"}', value: 1}

  - name: a shard that vanishes matters unless copies cover it
    interval: 1m
    input_series:
      - {series: 'recorder_config_cameras{job="single",instance="a"}', values: 2x20}
      - {series: 'recorder_camera_up{job="single",instance="a",camera="x"}', values: 1x20}
      - {series: 'recorder_camera_up{job="single",instance="b",camera="y"}', values: 1 1 stale}
      - {series: 'recorder_config_cameras{job="double",instance="a"}', values: 1x20}
      - {series: 'recorder_camera_up{job="double",instance="a",camera="x"}', values: 1x20}
      - {series: 'recorder_camera_up{job="double",instance="b",camera="x"}', values: 1 1 stale}
      - {series: 'recorder_config_cameras{job="idle-survivor",instance="a"}', values: 1x20}
      - {series: 'recorder_config_cameras{job="no-cameras",instance="a"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderCamerasUnclaimed",job="single"}', value: 1}
          - {labels: '{alertname="RecorderCamerasUnclaimed",job="idle-survivor"}', value: 1}

  - name: only targets that were recorders are reported down
    interval: 1m
    input_series:
      - {series: 'up{job="nvr",instance="a"}', values: 1 1 0x20}
      - {series: 'recorder_build_info{job="nvr",instance="a"}', values: 1 1 stale}
      - {series: 'up{job="node",instance="a"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderDown",job="nvr",instance="a"}', value: 1}

  - name: a recorder that vanishes stays missed
    interval: 1m
    input_series:
      - {series: 'up{job="nvr",namespace="alone",instance="recorder-0"}', values: 1 1 stale}
      - {series: 'recorder_build_info{job="nvr",namespace="alone",instance="recorder-0"}', values: 1 1 stale}
      - {series: 'recorder_config_shards{job="nvr",namespace="alone",instance="recorder-0"}', values: 1 1 stale}
      - {series: 'up{job="node",instance="never-a-recorder"}', values: 1 1 stale}
    promql_expr_test:
      - expr: *firing
        eval_time: 4m
        exp_samples: []
      - expr: *firing
        eval_time: 10m
        exp_samples: &gone
          - {labels: '{alertname="RecorderGone",job="nvr",namespace="alone",instance="recorder-0"}', value: 1}
      - expr: *firing
        eval_time: 2h
        exp_samples: *gone

  - name: a shard that vanishes is missed, unless it was scaled away or has come back
    interval: 1m
    input_series:
      - {series: 'up{job="lost",instance="0"}', values: 1x20}
      - {series: 'recorder_config_shards{job="lost",instance="0"}', values: 2x20}
      - {series: 'recorder_build_info{job="lost",instance="1"}', values: 1 1 stale}
      - {series: 'up{job="scaled",instance="0"}', values: 1x20}
      - {series: 'recorder_config_shards{job="scaled",instance="0"}', values: 2 2 1x18}
      - {series: 'recorder_build_info{job="scaled",instance="1"}', values: 1 1 stale}
      - {series: 'up{job="upgraded",instance="0"}', values: 1 1 stale _ 1x16}
      - {series: 'recorder_build_info{job="upgraded",instance="0",version="1"}', values: 1 1 stale}
      - {series: 'recorder_build_info{job="upgraded",instance="0",version="2"}', values: _x4 1x16}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderGone",job="lost",instance="1"}', value: 1}

  - name: a secret that stays unusable
    interval: 1m
    input_series:
      - {series: 'recorder_config_unusable_secrets{instance="mistyped"}', values: 2x20}
      - {series: 'recorder_config_unusable_secrets{instance="late"}', values: 1 1 0x18}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderSecretUnusable",instance="mistyped"}', value: 1}

  - name: a failing disk fires once for all its cameras
    interval: 1m
    input_series:
      - {series: 'recorder_storage_up{instance="unmounted"}', values: 0x20}
      - {series: 'recorder_storage_up{instance="erring"}', values: 1x20}
      - {series: 'recorder_write_errors_total{instance="erring",camera="x"}', values: 0+3x20}
      - {series: 'recorder_write_errors_total{instance="erring",camera="y"}', values: 0+3x20}
      - {series: 'recorder_write_errors_total{instance="mended",camera="x"}', values: 0 5x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderDiskFailing",instance="unmounted"}', value: 1}
          - {labels: '{alertname="RecorderDiskFailing",instance="erring"}', value: 1}

  - name: slow writes, slow syncs and a hung disk are slow, and an idle camera is not
    interval: 1m
    input_series:
      - {series: 'recorder_write_duration_seconds_bucket{instance="writes",le="0.5"}', values: 0+10x20}
      - {series: 'recorder_write_duration_seconds_bucket{instance="writes",le="2.5"}', values: 0+60x20}
      - {series: 'recorder_write_duration_seconds_bucket{instance="writes",le="+Inf"}', values: 0+60x20}
      - {series: 'recorder_sync_duration_seconds_bucket{instance="syncs",le="2.5"}', values: 0+1x20}
      - {series: 'recorder_sync_duration_seconds_bucket{instance="syncs",le="10"}', values: 0+6x20}
      - {series: 'recorder_sync_duration_seconds_bucket{instance="syncs",le="+Inf"}', values: 0+6x20}
      - {series: 'recorder_sync_duration_seconds_bucket{instance="fast",le="2.5"}', values: 0+12x20}
      - {series: 'recorder_sync_duration_seconds_bucket{instance="fast",le="+Inf"}', values: 0+12x20}
      - {series: 'recorder_queue_bytes{instance="hung",camera="x"}', values: 8000000x20}
      - {series: 'recorder_last_write_timestamp_seconds{instance="hung",camera="x"}', values: 1x20}
      - {series: 'recorder_queue_bytes{instance="fast",camera="idle"}', values: 0x20}
      - {series: 'recorder_last_write_timestamp_seconds{instance="fast",camera="idle"}', values: 0x20}
      - {series: 'recorder_queue_bytes{instance="fast",camera="busy"}', values: 500000x20}
      - {series: 'recorder_last_write_timestamp_seconds{instance="fast",camera="busy"}', values: 0+60x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="RecorderDiskSlow",instance="writes"}', value: 1}
          - {labels: '{alertname="RecorderDiskSlow",instance="syncs"}', value: 1}
          - {labels: '{alertname="RecorderDiskSlow",instance="hung"}', value: 1}

  - name: steady drops fire and a single one does not
    interval: 1m
    input_series:
      - {series: 'recorder_frames_total{camera="lossy",track="video"}', values: 0+1500x20}
      - {series: 'recorder_dropped_frames_total{camera="lossy",reason="damaged"}', values: 0+15x20}
      - {series: 'recorder_frames_total{camera="fine",track="video"}', values: 0+1500x20}
      - {series: 'recorder_dropped_frames_total{camera="fine",reason="damaged"}', values: 0x10 1x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="RecorderFramesDropped",camera="lossy"}', value: 1}

  # At 10h: "squeezed" keeps 1h of the 5h it should, and "full-term" keeps all 5h.
  - name: short footage fires only when it is deleted early from every copy
    interval: 1m
    input_series:
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="a",camera="squeezed"}', values: 1x60 60+60x540}
      - {series: 'recorder_max_age_seconds{instance="a",camera="squeezed"}', values: 18000x600}
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="a",camera="full-term"}', values: 1x300 60+60x300}
      - {series: 'recorder_max_age_seconds{instance="a",camera="full-term"}', values: 18000x600}
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="b",camera="full-term"}', values: 1x60 60+60x540}
      - {series: 'recorder_max_age_seconds{instance="b",camera="full-term"}', values: 18000x600}
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="a",camera="young"}', values: 1x600}
      - {series: 'recorder_max_age_seconds{instance="a",camera="young"}', values: 2592000x600}
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="a",camera="just-connected"}', values: 0x499 30000x100}
      - {series: 'recorder_max_age_seconds{instance="a",camera="just-connected"}', values: 18000x600}
      - {series: 'recorder_oldest_footage_timestamp_seconds{instance="a",camera="no-max-age"}', values: 1x60 60+60x540}
      - {series: 'recorder_max_age_seconds{instance="a",camera="no-max-age"}', values: 0x600}
    promql_expr_test:
      - expr: *firing
        eval_time: 10h
        exp_samples:
          - {labels: '{alertname="RecorderFootageShorterThanMaxAge",camera="squeezed"}', value: 1}

  - name: displaced footage fires for a day, and the other risks to footage while they last
    interval: 5m
    input_series:
      - {series: 'recorder_disk_displaced_bytes{instance="a",path="/growing"}', values: 0x290 1000+100x30}
      - {series: 'recorder_disk_displaced_bytes{instance="a",path="/settled"}', values: 0x5 1000x320}
      - {series: 'recorder_disk_displaced_bytes{instance="a",path="/calm"}', values: 0x320}
      - {series: 'recorder_disk_deleting_in_vain{instance="a",path="/snapshot"}', values: 1x320}
      - {series: 'recorder_disk_deleting_in_vain{instance="a",path="/calm"}', values: 0x320}
      - {series: 'recorder_retention_waiting_bytes{instance="a"}', values: 0x310 5000x2}
      - {series: 'recorder_retention_waiting_bytes{instance="b"}', values: 5000x12 0x300}
      - {series: 'recorder_storage_unreadable_paths{instance="a"}', values: 0x320}
      - {series: 'recorder_storage_misplaced_segments{instance="a"}', values: 3x320}
      - {series: 'recorder_storage_unreadable_paths{instance="b"}', values: 0x320}
      - {series: 'recorder_storage_misplaced_segments{instance="b"}', values: 0x320}
    promql_expr_test:
      - expr: *firing
        eval_time: 26h
        exp_samples:
          - {labels: '{alertname="RecorderFootageDisplaced",instance="a",path="/growing"}', value: 1}
          - {labels: '{alertname="RecorderDeletingInVain",instance="a",path="/snapshot"}', value: 1}
          - {labels: '{alertname="RecorderBulkDeletionWaiting",instance="a"}', value: 1}
          - {labels: '{alertname="RecorderFootageHidden",instance="a"}', value: 1}

  - name: flags fire while they are raised
    interval: 1m
    input_series:
      - {series: 'recorder_storage_blocked_by_holds{instance="a"}', values: 1x70}
      - {series: 'recorder_storage_blocked_by_holds{instance="b"}', values: 0x70}
      - {series: 'recorder_storage_min_free_unreachable{instance="a"}', values: 1x70}
      - {series: 'recorder_storage_min_free_unreachable{instance="b"}', values: 0x70}
      - {series: 'recorder_config_last_reload_successful{instance="a"}', values: 0x70}
      - {series: 'recorder_config_last_reload_successful{instance="b"}', values: 0x30 1x40}
      - {series: 'recorder_config_restart_required{instance="a"}', values: 1x70}
      - {series: 'recorder_config_restart_required{instance="b"}', values: 0x70}
    promql_expr_test:
      - expr: *firing
        eval_time: 65m
        exp_samples:
          - {labels: '{alertname="RecorderRetentionBlocked",instance="a"}', value: 1}
          - {labels: '{alertname="RecorderDiskFilledByOthers",instance="a"}', value: 1}
          - {labels: '{alertname="RecorderReloadFailed",instance="a"}', value: 1}
          - {labels: '{alertname="RecorderRestartRequired",instance="a"}', value: 1}

  - name: a low limit on open files and a log that loses lines fire, and an old loss does not
    interval: 1m
    input_series:
      - {series: 'recorder_config_needed_fds{instance="a"}', values: 1300x30}
      - {series: 'process_max_fds{instance="a"}', values: 1024x30}
      - {series: 'recorder_config_needed_fds{instance="b"}', values: 1300x30}
      - {series: 'process_max_fds{instance="b"}', values: 4096x30}
      - {series: 'recorder_log_dropped_lines_total{instance="a"}', values: 0x20 7x10}
      - {series: 'recorder_log_dropped_lines_total{instance="b"}', values: 0x5 7x25}
    promql_expr_test:
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="RecorderFileLimitTooLow",instance="a"}', value: 1}
          - {labels: '{alertname="RecorderLogLinesDropped",instance="a"}', value: 1}

  - name: a backup alerts when it fails, falls behind or loses footage, and not while it catches up
    interval: 1m
    input_series:
      - {series: 'recorder_backup_up{instance="failing"}', values: 0x120}
      - {series: 'recorder_backup_up{instance="blip"}', values: 1x110 0x10}
      - {series: 'recorder_backup_lag_seconds{instance="slow"}', values: 4000+60x120}
      - {series: 'recorder_backup_backlog_bytes{instance="slow"}', values: 1000+10x120}
      - {series: 'recorder_backup_lag_seconds{instance="catching-up"}', values: 90000+60x120}
      - {series: 'recorder_backup_backlog_bytes{instance="catching-up"}', values: 9000-10x120}
      - {series: 'recorder_backup_deleted_unsent_segments_total{instance="full"}', values: 0x100 1x20}
      - {series: 'recorder_backup_deleted_unsent_segments_total{instance="long-ago"}', values: 0x10 1x110}
      - {series: 'recorder_backup_damaged_segments_total{instance="rotten"}', values: 0x100 1x20}
      - {series: 'recorder_backup_expiry_waiting_until_timestamp_seconds{instance="typo"}', values: 0x100 9000x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 2h
        exp_samples:
          - {labels: '{alertname="RecorderBackupFailing",instance="failing"}', value: 1}
          - {labels: '{alertname="RecorderBackupBehind",instance="slow"}', value: 1}
          - {labels: '{alertname="RecorderBackupLosingFootage",instance="full"}', value: 1}
          - {labels: '{alertname="RecorderBackupFoundDamage",instance="rotten"}', value: 1}
          - {labels: '{alertname="RecorderBackupAboutToExpire",instance="typo"}', value: 1}

  - name: an event source that stays down fires, and one that is back or whose camera is idle does not
    interval: 1m
    input_series:
      - {series: 'recorder_event_source_up{instance="a",camera="down"}', values: 1x5 0x15}
      - {series: 'recorder_camera_idle{instance="a",camera="down",reason="paused"}', values: 0x20}
      - {series: 'recorder_event_source_up{instance="b",camera="down"}', values: 1x20}
      - {series: 'recorder_event_source_up{instance="a",camera="rebooting"}', values: 1x16 0x3}
      - {series: 'recorder_event_source_up{instance="a",camera="paused"}', values: 0x20}
      - {series: 'recorder_camera_idle{instance="a",camera="paused",reason="paused"}', values: 1x20}
      - {series: 'recorder_camera_idle{instance="a",camera="paused",reason="schedule"}', values: 0x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="RecorderEventSourceDown",camera="down",instance="a"}', value: 1}

  - name: a peer that stays away fires, and one that restarts does not
    interval: 1m
    input_series:
      - {series: 'recorder_peer_up{instance="a",peer="1"}', values: 1x5 0x15}
      - {series: 'recorder_peer_up{instance="a",peer="2"}', values: 1x16 0x3}
    promql_expr_test:
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="RecorderPeerUnreachable",instance="a",peer="1"}', value: 1}
