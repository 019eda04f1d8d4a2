# A fixed number of workers, for a cluster without KEDA. See autoscaler.yaml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: worker
spec:
  selector:
    matchLabels: { app: tspmp-worker }
  template:
    metadata:
      labels: { app: tspmp-worker }
    spec:
      terminationGracePeriodSeconds: 120
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
      containers:
        - name: worker
          image: tspmp
          # Jobs get most of the grace period above. The rest is for handing back what is left.
          args: [worker, --wait-for-server, --grace-seconds, "110"]
          env:
            - name: TSPMP_URL
              value: redis://server:6379
            - name: TSPMP_PASSWORD
              valueFrom:
                secretKeyRef: { name: tspmp, key: password }
          # A worker starts one process for each core of its limit.
          resources:
            requests: { cpu: "4", memory: 1Gi }
            limits: { cpu: "4", memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
