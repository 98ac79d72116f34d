# Alert rules for the metrics of nbplc monitor, survey and view, with --web.
groups:
  - name: nbplc
    rules:
      # The counter catches a violation that starts and ends between two scrapes.
      - alert: PowerLineViolation
        expr: >-
          max by (job, instance, probe) (nbplc_verdict{verdict="fail"}) == 1
          or max by (job, instance, probe) (increase(nbplc_violations_total[5m])) > 0
        annotations:
          summary: "{{ $labels.probe }} hears a signal that breaks a limit."

      # Of nbplc survey. The second part catches an outage that lies between two scrapes.
      - alert: MeterOutage
        expr: >-
          max by (job, instance, probe, cause) (nbplc_outage) == 1
          or max by (job, instance, probe, cause) (increase(nbplc_outages_total[5m])) > 0
        annotations:
          summary: "A meter at {{ $labels.probe }} does not answer. Its cause: {{ $labels.cause }}."

      # A viewer names a probe that it has never heard by its address.
      - alert: ProbeSilent
        expr: nbplc_silent == 1
        for: 1m
        annotations:
          summary: "{{ $labels.probe }} does not report."

      # A monitor whose source has never given a sample may have no probe's metrics at all.
      - alert: ProbeNeverReported
        expr: up{job="nbplc"} == 1 unless on (job, instance) nbplc_silent
        for: 2m
        annotations:
          summary: "{{ $labels.instance }} answers, but no probe has reported to it."

      # The means also catch a fault that comes and goes.
      - alert: SourceFault
        expr: avg_over_time(nbplc_source_fault[2m]) > 0.5
        for: 1m
        annotations:
          summary: "The radio or stream of {{ $labels.probe }} has stalled or has a wrong rate."

      # This also catches clipping, lost samples and a missing calibration.
      - alert: NoVerdict
        expr: avg_over_time(nbplc_verdict{verdict="inconclusive"}[15m]) > 0.5
        for: 15m
        annotations:
          summary: "{{ $labels.probe }} cannot judge the line."

      - alert: HistoryIncomplete
        expr: >-
          max by (job, instance) (nbplc_store_failing) == 1
          or max by (job, instance) (increase(nbplc_faults_total{event=~"store_fault|reports_lost|limit_reached"}[15m])) > 0
        annotations:
          summary: "{{ $labels.instance }} has not kept all that was measured."

      # A monitor that serves its own metrics takes them along when it dies.
      - alert: ProbeUnreachable
        expr: up{job="nbplc"} == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }} does not answer."
