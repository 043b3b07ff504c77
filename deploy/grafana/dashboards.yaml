apiVersion: 1
providers:
  - name: streamscore
    type: file
    options: { path: /etc/grafana/dashboards }
