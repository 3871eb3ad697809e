# Four replicas that act as one cache, on the ports 8080 to 8083, for a balancer to spread clients over.
#   scripts/package && cd deploy/container
#   (umask 022 && openssl rand -hex 32 >cluster.secret)
#   ORIGIN=http://app.example.org:8000 docker compose up
#   docker compose exec cache hopcache status
services:
  cache:
    image: hopcache
    build:
      context: ../../build/release
      dockerfile: ../../deploy/container/Containerfile
    deploy:
      replicas: 4
      resources:
        limits:
          memory: 1G
    ports:
      - "8080-8083:8080"
    environment:
      HOPCACHE_LISTEN: 0.0.0.0:8080
      HOPCACHE_ORIGIN: ${ORIGIN:?give the URL of your server in ORIGIN}
      HOPCACHE_CLUSTER: 0.0.0.0:7000
      # The service's name stands for all its containers.
      HOPCACHE_PEERS: cache:7000
      HOPCACHE_CLUSTER_SECRET: /run/secrets/cluster
      HOPCACHE_ADMIN: 127.0.0.1:9000
      HOPCACHE_PROBES: 0.0.0.0:9100
      HOPCACHE_CACHE: 40%
      HOPCACHE_THREADS: auto
    secrets:
      - cluster
    read_only: true
    cap_drop:
      - ALL
    stop_grace_period: 15s

secrets:
  cluster:
    file: cluster.secret
