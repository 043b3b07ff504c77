apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamscore-serve
spec:
  replicas: 2
  selector:
    matchLabels: &labels { app.kubernetes.io/name: streamscore, app.kubernetes.io/component: serve }
  template:
    metadata:
      labels: *labels
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "8787" }
    spec:
      # Service links would set STREAMSCORE_* variables, which the roles read as options.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: serve
          image: streamscore
          args: [serve, --port, "8787"]
          envFrom:
            - configMapRef: { name: streamscore }
            - secretRef: { name: streamscore }
          ports: [{ name: http, containerPort: 8787 }]
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 15, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 5, timeoutSeconds: 3 }
          resources:
            requests: { cpu: 250m, memory: 256Mi }
            limits: { memory: 768Mi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: streamscore
spec:
  selector: { app.kubernetes.io/name: streamscore, app.kubernetes.io/component: serve }
  ports: [{ name: http, port: 80, targetPort: http }]
