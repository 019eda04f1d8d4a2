# Needs KEDA. Without it, name worker.yaml in place of this file in kustomization.yaml.
# Each worker is a Job that ends by itself once it is idle, so scaling in interrupts no run.
apiVersion: keda.sh/v1alpha1
kind: ScaledJob
metadata:
  name: worker
spec:
  maxReplicaCount: 50
  pollingInterval: 10
  rollout:
    strategy: gradual # Editing this file leaves running workers alone.
  triggers:
    - type: redis
      metadata:
        address: server.tspmp.svc:6379
        passwordFromEnv: TSPMP_PASSWORD
        listName: tspmp:backlog # The batches that are running or ready to run.
        listLength: "4" # The cores of one worker.
  jobTargetRef:
    backoffLimit: 0 # KEDA starts another while there is work.
    template:
      metadata:
        labels: { app: tspmp-worker }
      spec:
        restartPolicy: Never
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
            args: [worker, --wait-for-server, --exit-when-idle, --grace-seconds, "110"]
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
