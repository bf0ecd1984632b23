{{/* These take a dict of `root`, the pool's `name`, its values as `pool`, and `extra` for a worker that exits when idle. */}}
{{- define "hicloom.workerSelector" -}}
{{ include "hicloom.selector" .root }}
app.kubernetes.io/component: {{ .extra | ternary "extra-worker" "worker" }}
hicloom/pool: {{ quote .name }}
{{- end -}}

{{- define "hicloom.worker" -}}
{{- $pool := .pool -}}
{{- /* The worker holds each stage to the pool's memory, and needs 512 MiB more for itself. */ -}}
{{- $memory := printf "%dMi" (add (mul $pool.concurrency $pool.memoryGiB 1024) 512) -}}
metadata:
  labels:
    {{- include "hicloom.workerSelector" . | nindent 4 }}
  {{- with $pool.podAnnotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- include "hicloom.pod" (list .root $pool) | nindent 2 }}
  serviceAccountName: {{ include "hicloom.serviceAccount" .root | quote }}
  {{- /* A container that was killed for memory must start again on its scratch volume, to say so. */}}
  restartPolicy: {{ .extra | ternary "OnFailure" "Always" }}
  containers:
    - name: worker
      args:
        - worker
        - --pool={{ .name }}
        - --concurrency={{ $pool.concurrency }}
        - --threads={{ $pool.threads }}
        - --alive-file=/tmp/alive
        {{- if .extra }}
        - --exit-when-idle={{ int .root.Values.autoscaling.idleSeconds }}
        {{- end }}
      {{- include "hicloom.container" .root | nindent 6 }}
      resources:
        requests: {cpu: {{ mul $pool.concurrency $pool.threads | quote }}, memory: {{ $memory }}}
        limits: {memory: {{ $memory }}}
      startupProbe:
        exec: {command: [test, -e, /tmp/alive]}
        periodSeconds: 5
        failureThreshold: 60
      livenessProbe:
        exec: {command: [sh, -c, 'test -n "$(find /tmp/alive -mmin -5)"']}
        periodSeconds: 60
        timeoutSeconds: 10
{{- end -}}
