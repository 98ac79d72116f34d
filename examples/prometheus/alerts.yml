# Alert rules for the metrics of nbplc monitor --web and nbplc view --web.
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

      - alert: ProbeSilent
        expr: nbplc_silent == 1
        for: 1m
        annotations:
          summary: "{{ $labels.probe }} has stopped reporting."

      # A monitor that serves its own metrics takes them along when it dies.
      - alert: ProbeUnreachable
        expr: up{job="nbplc"} == 0
        for: 1m
        annotations:
          summary: "{{ $labels.instance }} does not answer."
