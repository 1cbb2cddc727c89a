# Starts Neo4j, seeds it and verifies the result. From the project's root:
#   NEO4J_PASSWORD=choose-one docker compose -f docker/compose.yaml up
# SOURCE names another preset, and NEO4J_VERSION another release. The browser is at http://localhost:7474.
# This generates a reel on a Dask cluster instead, into the volume `reels`; no port of it is published:
#   NEO4J_PASSWORD=unused docker compose -f docker/compose.yaml run generate
name: graphreel

x-graphreel: &graphreel
  build:
    context: ..
    dockerfile: docker/Dockerfile

services:
  neo4j:
    image: neo4j:${NEO4J_VERSION:-5.26}
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to 8 characters or more}
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_server_memory_heap_max__size: 2g
      NEO4J_server_memory_pagecache_size: 1g
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - data:/data
    healthcheck:
      test: ["CMD-SHELL", "wget --quiet --spider http://localhost:7474"]
      interval: 3s
      retries: 60

  seed:
    <<: *graphreel
    depends_on:
      neo4j:
        condition: service_healthy
    environment:
      NEO4J_PASSWORD: ${NEO4J_PASSWORD}
      SOURCE: ${SOURCE:-communities}
    entrypoint: ["sh", "-c"]
    # --resume makes a second `up` finish an interrupted load, and do nothing after a whole one.
    command:
      - graphreel load "$$SOURCE" bolt://neo4j --resume && graphreel verify "$$SOURCE" bolt://neo4j

  scheduler:
    profiles: [cluster]
    <<: *graphreel
    entrypoint: ["dask", "scheduler", "--no-dashboard"]
    command: []

  worker:
    profiles: [cluster]
    <<: *graphreel
    entrypoint: ["dask", "worker", "tcp://scheduler:8786", "--nthreads", "1", "--no-dashboard"]
    command: []
    deploy:
      replicas: ${WORKERS:-2}
    volumes:
      - reels:/data

  generate:
    profiles: [cluster]
    <<: *graphreel
    depends_on: [scheduler, worker]
    volumes:
      - reels:/data
    command: generate million --scale 20 --set parts=8 --cluster tcp://scheduler:8786 -o /data/big.reel --resume

volumes:
  data:
  reels:
