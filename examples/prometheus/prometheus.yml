# prometheus --config.file=prometheus.yml --web.listen-address=127.0.0.1:9090
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: nbplc
    scrape_interval: 15s
    # For a page that has a token:
    # authorization: { credentials_file: /etc/nbplc/token }
    static_configs:
      - targets: ["127.0.0.1:8080"]
