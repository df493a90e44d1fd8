#!/bin/sh
# A gate for a Deployment's rollout: check-rollout.sh NAMESPACE DEPLOYMENT SINCE [FLAGS OF check]
# It asks through the chart's page, so the job needs no login to ClickHouse. The status is that of `check`.
set -eu
namespace=$1 name=$2 since=$3
shift 3

# Only the new revision is judged, since the old one may go on failing until it is replaced.
for _ in $(seq 300); do
  description=$(kubectl --namespace "$namespace" describe deployment "$name")
  revision=$(printf '%s\n' "$description" | awk '$1 == "NewReplicaSet:" { print $2 }')
  [ "$revision" = "<none>" ] || break
  sleep 1
done

status=0
answer=$(kubectl ${COLLECTOR_NAMESPACE:+--namespace "$COLLECTOR_NAMESPACE"} exec "deployment/${COLLECTOR_NAME:-containerd-collector}-ui" -- \
  containerd-collector check "$namespace/$name" --since "$since" --revision "$revision" \
  --config /etc/containerd-collector/config.yaml "$@") || status=$?
printf '%s\n' "$answer"
# A connection that is cut must not pass for a success.
[ -n "$answer" ] || [ "$status" != 0 ] || status=1
exit "$status"
