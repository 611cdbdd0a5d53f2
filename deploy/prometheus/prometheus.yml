# A whole Prometheus config. To add inflowd to one that you have, copy the two lists into it.
rule_files:
  - inflowd.rules.yml

scrape_configs:
  - job_name: inflowd
    # Most values change once a day.
    scrape_interval: 1m
    static_configs:
      - targets: ["127.0.0.1:9464"]
