{{- $scaling := .Values.autoscaling }}
{{- range $name, $own := .Values.pools }}
{{- $pool := deepCopy $.Values.poolDefaults }}
{{- range $key, $value := $own }}{{ $_ := set $pool $key $value }}{{ end }}
{{- $worker := dict "root" $ "name" $name "pool" $pool "extra" false }}
{{- $scales := and $scaling.enabled $pool.maxExtraWorkers }}
{{- if not (or $pool.replicas $scales) }}
{{- fail (printf "The pool %s has no workers, so its stages would wait for ever. Give it replicas, let it autoscale, or drop it." $name) }}
{{- end }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "hicloom.name" $ }}-worker-{{ $name }}
  labels:
    {{- include "hicloom.labels" $ | nindent 4 }}
spec:
  replicas: {{ $pool.replicas }}
  # A stopped worker hands its stage back, so an upgrade needs no room for a second large pod.
  strategy:
    rollingUpdate: {maxSurge: 0, maxUnavailable: 100%}
  selector:
    matchLabels:
      {{- include "hicloom.workerSelector" $worker | nindent 6 }}
  template:
    {{- include "hicloom.worker" $worker | nindent 4 }}
{{- if $scales }}
{{- $selector := $scaling.selector | default (printf "namespace=%q,service=%q" $.Release.Namespace (include "hicloom.name" $)) }}
{{- $series := printf "{pool=%q,%s}" $name $selector }}
---
# Extra workers are Jobs that end by themselves. Scaling a Deployment down would stop workers in mid-stage.
apiVersion: keda.sh/v1alpha1
kind: ScaledJob
metadata:
  name: {{ include "hicloom.name" $ }}-extra-{{ $name }}
  labels:
    {{- include "hicloom.labels" $ | nindent 4 }}
spec:
  maxReplicaCount: {{ $pool.maxExtraWorkers }}
  pollingInterval: 15
  successfulJobsHistoryLimit: 0
  failedJobsHistoryLimit: 3
  triggers:
    - type: prometheus
      metadata:
        serverAddress: {{ quote $scaling.prometheusUrl }}
        # Stages, waiting or running, beyond what the standing workers hold. KEDA subtracts the Jobs that it runs.
        query: {{ printf "clamp_min(max(hicloom_queue_depth%s) + max(hicloom_stages_running%s) - %d, 0)" $series $series (mul $pool.replicas $pool.concurrency) | quote }}
        threshold: {{ quote $pool.concurrency }}
        {{- if $scaling.authenticationRef }}
        authModes: {{ quote $scaling.authModes }}
      authenticationRef: {name: {{ quote $scaling.authenticationRef }}}
        {{- end }}
  jobTargetRef:
    backoffLimit: 4
    template:
      {{- include "hicloom.worker" (set $worker "extra" true) | nindent 6 }}
{{- end }}
{{- end }}
