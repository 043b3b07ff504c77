apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamscore-score
spec:
  selector:
    matchLabels: &labels { app.kubernetes.io/name: streamscore, app.kubernetes.io/component: score }
  template:
    metadata:
      labels: *labels
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      # Service links would set STREAMSCORE_* variables, which the roles read as options.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: score
          image: streamscore
          args: [score, --port, "9464"]
          envFrom:
            - configMapRef: { name: streamscore }
            - secretRef: { name: streamscore }
          ports: [{ name: http, containerPort: 9464 }]
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 15, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 5, timeoutSeconds: 3 }
          resources:
            requests: { cpu: 500m, memory: 256Mi }
            limits: { memory: 512Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
# Needs streamscore_scorer_lag as an external metric: docs/deploying.md has the rule for prometheus-adapter.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: streamscore-score
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: streamscore-score }
  minReplicas: 2
  # A scorer beyond the number of partitions has nothing to do.
  maxReplicas: 6
  metrics:
    - type: External
      external:
        metric: { name: streamscore_scorer_lag }
        target: { type: AverageValue, averageValue: "50000" }
  behavior:
    scaleDown: { stabilizationWindowSeconds: 600 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: streamscore-score
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app.kubernetes.io/name: streamscore, app.kubernetes.io/component: score }
