# For promtool test rules.
rule_files:
  - ../../examples/prometheus/alerts.yml
evaluation_interval: 1m
tests:
  - interval: 1m
    input_series:
      - { series: 'nbplc_verdict{probe="lasting", verdict="fail"}', values: "0 0 1x20" }
      - { series: 'nbplc_violations_total{probe="lasting"}', values: "0 0 1x20" }
      - { series: 'nbplc_verdict{probe="brief", verdict="fail"}', values: "0x22" }
      - { series: 'nbplc_violations_total{probe="brief"}', values: "0 0 1x20" }
      - { series: 'nbplc_verdict{probe="clean", verdict="pass"}', values: "1x22" }
      - { series: 'nbplc_violations_total{probe="clean"}', values: "7x22" }
      - { series: 'nbplc_silent{probe="clean"}', values: "0 1 0 0 1 1 1" }
      - { series: 'up{job="nbplc", instance="cellar"}', values: "1 1 0 0 0" }
    alert_rule_test:
      - { eval_time: 1m, alertname: PowerLineViolation, exp_alerts: [] }
      - eval_time: 3m
        alertname: PowerLineViolation
        exp_alerts:
          - exp_labels: { probe: brief }
            exp_annotations: { summary: brief hears a signal that breaks a limit. }
          - &lasting
            exp_labels: { probe: lasting }
            exp_annotations: { summary: lasting hears a signal that breaks a limit. }
      - { eval_time: 15m, alertname: PowerLineViolation, exp_alerts: [*lasting] }
      - { eval_time: 2m, alertname: ProbeSilent, exp_alerts: [] }
      - eval_time: 6m
        alertname: ProbeSilent
        exp_alerts:
          - exp_labels: { probe: clean }
            exp_annotations: { summary: clean does not report. }
      - eval_time: 4m
        alertname: ProbeUnreachable
        exp_alerts:
          - exp_labels: { job: nbplc, instance: cellar }
            exp_annotations: { summary: cellar does not answer. }
  - interval: 1m
    input_series:
      - { series: 'up{job="nbplc", instance="empty"}', values: "1x20" }
      - { series: 'up{job="nbplc", instance="viewer"}', values: "1x20" }
      - { series: 'nbplc_silent{job="nbplc", instance="viewer", probe="stalled"}', values: "0x20" }
      - { series: 'nbplc_source_fault{probe="stalled"}', values: "1x21" }
      - { series: 'nbplc_source_fault{probe="clipped"}', values: "0x20" }
      - { series: 'nbplc_verdict{probe="clipped", verdict="inconclusive"}', values: "1x6 0 1x6 0 1x6" }
      - { series: 'nbplc_store_failing{instance="full"}', values: "0 1x20" }
      - { series: 'nbplc_store_failing{instance="viewer"}', values: "0x20" }
      - { series: 'nbplc_faults_total{instance="deleted", event="store_fault"}', values: "0 1x20" }
    alert_rule_test:
      - eval_time: 3m
        alertname: ProbeNeverReported
        exp_alerts:
          - exp_labels: { job: nbplc, instance: empty }
            exp_annotations: { summary: "empty answers, but no probe has reported to it." }
      - eval_time: 3m
        alertname: SourceFault
        exp_alerts:
          - exp_labels: { probe: stalled }
            exp_annotations: { summary: The radio or stream of stalled has stalled or has a wrong rate. }
      - { eval_time: 10m, alertname: NoVerdict, exp_alerts: [] }
      - eval_time: 18m
        alertname: NoVerdict
        exp_alerts:
          - exp_labels: { probe: clipped, verdict: inconclusive }
            exp_annotations: { summary: clipped cannot judge the line. }
      - eval_time: 3m
        alertname: HistoryIncomplete
        exp_alerts:
          - exp_labels: { instance: deleted }
            exp_annotations: { summary: deleted has not kept all that was measured. }
          - exp_labels: { instance: full }
            exp_annotations: { summary: full has not kept all that was measured. }
  - interval: 1m
    input_series:
      - { series: 'nbplc_outage{probe="cellar", sender="0x0027", cause="noise"}', values: "1x20" }
      - { series: 'nbplc_outages_total{probe="brief", cause="signal"}', values: "0 0 1x18" }
      - { series: 'nbplc_outages_total{probe="quiet", cause="noise"}', values: "0x20" }
    alert_rule_test:
      - eval_time: 3m
        alertname: MeterOutage
        exp_alerts:
          - exp_labels: { probe: brief, cause: signal }
            exp_annotations: { summary: "A meter at brief does not answer. Its cause: signal." }
          - exp_labels: { probe: cellar, cause: noise }
            exp_annotations: { summary: "A meter at cellar does not answer. Its cause: noise." }
