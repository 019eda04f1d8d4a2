apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: tspmp
resources:
  - server.yaml
  - autoscaler.yaml
images:
  - name: tspmp
    newName: registry.example.org/tspmp # Where you pushed the image.
    newTag: 0.2.0
