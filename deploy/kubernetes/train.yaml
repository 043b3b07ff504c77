apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamscore-train
spec:
  # Two trainers are safe, but one of them only wastes its fits.
  replicas: 1
  strategy: { type: Recreate }
  selector:
    matchLabels: &labels { app.kubernetes.io/name: streamscore, app.kubernetes.io/component: train }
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
        - name: train
          image: streamscore
          args: [train, --port, "9464"]
          envFrom:
            - configMapRef: { name: streamscore }
            - secretRef: { name: streamscore }
          ports: [{ name: http, containerPort: 9464 }]
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 30 }
          livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 15, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 5, timeoutSeconds: 3 }
          resources:
            requests: { cpu: "1", memory: 1Gi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
