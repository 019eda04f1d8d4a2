apiVersion: v1
kind: Service
metadata:
  name: server
spec:
  selector: { app: tspmp-server }
  ports:
    - { name: redis, port: 6379 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: server
spec:
  serviceName: server
  replicas: 1
  selector:
    matchLabels: { app: tspmp-server }
  template:
    metadata:
      labels: { app: tspmp-server }
    spec:
      terminationGracePeriodSeconds: 60
      enableServiceLinks: false
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: server
          image: tspmp
          # Half the memory limit, which leaves room to rewrite the append-only file.
          args: [server, --port, "6379", --bind, 0.0.0.0, --max-memory, 2gb]
          env:
            - name: TSPMP_PASSWORD
              valueFrom:
                secretKeyRef: { name: tspmp, key: password }
          ports:
            - { name: redis, containerPort: 6379 }
          resources:
            requests: { cpu: 500m, memory: 4Gi }
            limits: { memory: 4Gi }
          # Not `tspmp ping`, which fails on a full server. Clients must still reach that to delete.
          readinessProbe:
            tcpSocket: { port: redis }
          volumeMounts:
            - { name: data, mountPath: /data }
          securityContext:
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
