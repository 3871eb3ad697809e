# shellcheck shell=bash disable=SC2154 # deploy/helm/try sets the variables
# A real etcd, API server and controller manager, on loopback.

start_control_plane() {
  local folder=$work/control token
  mkdir "$folder"
  token=$(openssl rand -hex 16)
  echo "$token,admin,admin,system:masters" >"$folder/tokens"
  openssl genrsa -out "$folder/accounts.key" 2048 2>/dev/null
  etcd --data-dir "$folder/etcd" --unsafe-no-fsync >"$folder/etcd.log" 2>&1 &
  kube-apiserver --etcd-servers http://127.0.0.1:2379 --cert-dir "$folder" --bind-address 127.0.0.1 \
    --advertise-address "$network.1" --endpoint-reconciler-type none --token-auth-file "$folder/tokens" \
    --service-account-key-file "$folder/accounts.key" --service-account-signing-key-file "$folder/accounts.key" \
    --service-account-issuer https://kubernetes.default.svc --service-cluster-ip-range 10.96.0.0/24 \
    --disable-admission-plugins StorageObjectInUseProtection >"$folder/api.log" 2>&1 &

  export KUBECONFIG=$folder/config
  await "the API server's certificate" test -s "$folder/apiserver.crt"
  {
    kubectl config set-cluster trial --server https://127.0.0.1:6443 --certificate-authority "$folder/apiserver.crt"
    kubectl config set-credentials admin --token "$token"
    kubectl config set-context trial --cluster trial --user admin --namespace "$namespace"
    kubectl config use-context trial
  } >/dev/null
  await "the API server" kubectl get --raw /readyz
  kube-controller-manager --kubeconfig "$KUBECONFIG" --leader-elect=false --secure-port 0 \
    --controllers statefulset,endpointslice,serviceaccount,garbagecollector,disruption >"$folder/controllers.log" 2>&1 &
  # The stand-in for the kubelet asks often, and curl starts much sooner than kubectl.
  kubectl proxy --port 8001 >/dev/null &

  kubectl create namespace "$namespace" >/dev/null
  kubectl label namespace "$namespace" pod-security.kubernetes.io/{enforce,warn}=restricted >/dev/null
  kubectl create -f - >/dev/null <<<'{"apiVersion": "v1", "kind": "Node", "metadata": {"name": "machine"}}'
  await "the namespace's account" kubectl get serviceaccount default
}
