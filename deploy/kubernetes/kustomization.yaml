# Set your image and brokers in an overlay, and create the Secret first: see docs/deploying.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [score.yaml, train.yaml, serve.yaml]
images:
  - { name: streamscore, newTag: 0.1.0 }
configMapGenerator:
  - name: streamscore
    literals:
      - STREAMSCORE_BROKERS=kafka:9092
      - STREAMSCORE_HOST=0.0.0.0
      - STREAMSCORE_PARTITIONS=6
