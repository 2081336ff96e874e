# Alert rules for recorder. Recorders that share a job and a namespace are taken to be shards of one
# installation, so a camera with several copies is lost only when every copy is.
groups:
  - name: recorder
    rules:
      # A copy that is paused or outside its schedule is idle, and counts neither as failing nor as recording.
      - alert: RecorderCameraNotRecording
        expr: max by (job, namespace, camera) (recorder_camera_recording unless ignoring (reason) recorder_camera_idle == 1) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Camera {{ $labels.camera }} is not being recorded."
          description: The recorder's page and log give the cause.

      - alert: RecorderCopyNotRecording
        expr: |
          recorder_camera_recording == 0
          and on (job, namespace, camera) recorder_camera_recording == 1
          unless ignoring (reason) recorder_camera_idle == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} is not recording its copy of {{ $labels.camera }}."
          description: Another recorder still has the camera, so no footage is lost yet.

      - alert: RecorderSoundLeftOut
        expr: min by (job, namespace, camera) (recorder_camera_sound_left_out unless ignoring (reason) recorder_camera_idle == 1) == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The sound of {{ $labels.camera }} is not being recorded."
          description: The recorder's page and log give the cause. Set audio = false if the sound is not wanted.

      # Each copy keeps its own events, so each must be listening.
      - alert: RecorderEventSourceDown
        expr: |
          recorder_event_source_up == 0
          unless ignoring (reason) recorder_camera_idle == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} receives no ONVIF events from {{ $labels.camera }}."
          description: Recording goes on, and none of this footage will be deleted as quiet. The recorder's page and log give the cause.

      # A pod that is gone takes its series with it, so no rule about one camera can notice.
      - alert: RecorderCamerasUnclaimed
        expr: |
          max by (job, namespace) (recorder_config_cameras)
          - (
            count by (job, namespace) (count by (job, namespace, camera) (recorder_camera_up))
            or 0 * max by (job, namespace) (recorder_config_cameras)
          ) > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "No running shard records {{ $value }} of the configured cameras."
          description: A shard is down. `recorder check` prints who records what.

      - alert: RecorderDown
        expr: up == 0 and on (job, instance) last_over_time(recorder_build_info[7d])
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "The recorder at {{ $labels.instance }} does not answer."
          description: Its cameras are recorded only where they have another copy.

      # A pod that vanishes takes up with it. A recorder that was renamed or scaled away is not missed while all shards are there.
      - alert: RecorderGone
        expr: |
          group by (job, namespace, instance) (last_over_time(recorder_build_info[7d]))
          unless on (job, namespace, instance) up
          unless on (job, namespace)
          count by (job, namespace) (recorder_config_shards) >= max by (job, namespace) (recorder_config_shards)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "The recorder {{ $labels.instance }} is no longer among Prometheus's targets."
          description: Its cameras are recorded only where they have another copy. If it was removed on purpose, silence this for a week.

      - alert: RecorderDiskFailing
        expr: |
          max by (job, namespace, instance) (recorder_storage_up) == 0
          or sum by (job, namespace, instance) (increase(recorder_write_errors_total[5m])) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} cannot write to its disk."
          description: Check that the volume is mounted and writable, and read the kernel's log.

      # A disk that hangs completes nothing and so leaves the histograms alone; the queue shows it.
      - alert: RecorderDiskSlow
        expr: |
          histogram_quantile(0.9, sum by (job, namespace, instance, le) (rate(recorder_write_duration_seconds_bucket[5m]))) > 0.5
          or histogram_quantile(0.9, sum by (job, namespace, instance, le) (rate(recorder_sync_duration_seconds_bucket[5m]))) > 2.5
          or max by (job, namespace, instance) (recorder_queue_bytes > 0 and time() - recorder_last_write_timestamp_seconds > 120)
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The disk of {{ $labels.instance }} is not keeping up."
          description: Frames are dropped once the queues fill. Check the disk's health and what else uses it.

      - alert: RecorderFramesDropped
        expr: |
          sum by (job, namespace, instance, camera) (rate(recorder_dropped_frames_total[10m]))
          > 0.001 * sum by (job, namespace, instance, camera) (rate(recorder_frames_total[10m]))
          unless on (job, namespace, instance, camera) recorder_camera_idle == 1
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} drops more than 0.1% of the frames of {{ $labels.camera }}."
          description: The reason label of recorder_dropped_frames_total tells the network from the disk.

      - alert: RecorderEventsDropped
        expr: increase(recorder_dropped_events_total[15m]) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot store all events of {{ $labels.camera }}."
          description: Check the disk, and look with "recorder events" for a source that chatters.

      # Young footage is no fault until some of it is deleted, which moves the oldest time forward.
      # That time also leaps over a pause, and over footage that was quiet, so space must have been a cause.
      - alert: RecorderFootageShorterThanMaxAge
        expr: |
          max by (job, namespace, camera) (
            time() - recorder_oldest_footage_timestamp_seconds < 0.9 * recorder_max_age_seconds
            and recorder_oldest_footage_timestamp_seconds > (recorder_oldest_footage_timestamp_seconds offset 3h > 0)
            unless on (job, namespace, instance)
            sum by (job, namespace, instance) (increase(recorder_deleted_segments_total{reason!~"max_age|quiet"}[3h])) == 0
          )
          unless on (job, namespace, camera)
          time() - (recorder_oldest_footage_timestamp_seconds > 0) >= 0.9 * recorder_max_age_seconds
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "Footage of {{ $labels.camera }} is deleted before it reaches max_age."
          description: max_size or min_free is reached first. Add space, or lower the bit rate or max_age.

      - alert: RecorderRetentionBlocked
        expr: recorder_storage_blocked_by_holds == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Holds leave {{ $labels.instance }} nothing to delete."
          description: Recording stops when the disk is full. Remove a hold or add space.

      - alert: RecorderDiskFilledByOthers
        expr: recorder_storage_min_free_unreachable == 1
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "Other files keep the disk of {{ $labels.instance }} below min_free."
          description: The recorder deletes only as much as it writes. Free space on the volume.

      # Files that have come to stay are no news after a day.
      - alert: RecorderFootageDisplaced
        expr: recorder_disk_displaced_bytes > 1.1 * min_over_time(recorder_disk_displaced_bytes[1d])
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "Other files on {{ $labels.path }} of {{ $labels.instance }} are taking the room of footage."
          description: Old footage is deleted for them. Find out what grows on that disk.

      - alert: RecorderDeletingInVain
        expr: recorder_disk_deleting_in_vain == 1
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Deleting footage frees no space on {{ $labels.path }} of {{ $labels.instance }}."
          description: Recording stops when the disk is full. Remove the snapshots of it, or raise its quota.

      - alert: RecorderBulkDeletionWaiting
        expr: recorder_retention_waiting_bytes > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Changed limits will delete most of a camera's footage on {{ $labels.instance }} within the hour."
          description: Undo the change to keep it. `recorder prune --dry-run` shows what goes, and `recorder prune` deletes it now.

      - alert: RecorderFootageHidden
        expr: recorder_storage_unreadable_paths + recorder_storage_misplaced_segments > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} has footage that it can neither list nor delete."
          description: "`recorder verify` names the files and says what to do."

      - alert: RecorderPeerUnreachable
        expr: recorder_peer_up == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot reach shard {{ $labels.peer }}."
          description: Its page leaves out that shard's footage, and holds do not pass between them. The page and the log give the cause.

      - alert: RecorderBackupFailing
        expr: recorder_backup_up == 0
        for: 15m
        labels:
          severity: critical
        annotations:
          summary: "The backup of {{ $labels.instance }} fails."
          description: New footage exists only on the recorder. `recorder check-backup` names the cause.

      - alert: RecorderBackupBehind
        expr: recorder_backup_lag_seconds > 3600 and recorder_backup_backlog_bytes >= recorder_backup_backlog_bytes offset 1h
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: "The backup of {{ $labels.instance }} does not catch up."
          description: Raise max_rate, or send less with what = "events".

      - alert: RecorderBackupLosingFootage
        expr: increase(recorder_backup_deleted_unsent_segments_total[1h]) > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has deleted footage before the backup had it."
          description: The disk needed the room, or a limit has waited for max_wait.

      - alert: RecorderBackupFoundDamage
        expr: increase(recorder_backup_damaged_segments_total[1h]) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "The backup of {{ $labels.instance }} has found damaged footage on the disk."
          description: It was sent as it is. Run `recorder verify`, and check the disk.

      - alert: RecorderBackupAboutToExpire
        expr: recorder_backup_expiry_waiting_until_timestamp_seconds > 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A shorter max_age will delete footage from the backup of {{ $labels.instance }} within the hour."
          description: Undo the change to keep it.

      - alert: RecorderReloadFailed
        expr: recorder_config_last_reload_successful == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} refused its new configuration."
          description: The old one is still running, but a restart would stop all or part of it. `recorder check` names the problems.

      - alert: RecorderSecretUnusable
        expr: recorder_config_unusable_secrets > 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} runs without a secret or a certificate."
          description: The log says which, and what it stops. Mend it and reload.

      - alert: RecorderRestartRequired
        expr: recorder_config_restart_required == 1
        for: 1h
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.instance }} has changed settings that wait for a restart."
          description: The log names them.

      - alert: RecorderFileLimitTooLow
        expr: recorder_config_needed_fds > process_max_fds
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} may run out of file descriptors."
          description: Footage is lost when it does. Raise the limit on open files to what the log names, and restart.

      - alert: RecorderLogLinesDropped
        expr: increase(recorder_log_dropped_lines_total[15m]) > 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot write its log."
          description: Recording goes on. Check what reads its standard error, such as journald or the container runtime.
