global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: streamscore
    # A Compose service's name resolves to each of its replicas.
    dns_sd_configs:
      - names: [produce, score, train, serve]
        type: A
        port: 9464
        refresh_interval: 10s
