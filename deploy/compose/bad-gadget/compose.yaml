# Written by rsct compose. Start it with: docker compose up --build
services:
  genesis:
    build:
      context: ../../..
      dockerfile: deploy/Dockerfile
      args:
        NODE_IMAGE: ${NODE_IMAGE:-node:20-bookworm-slim}
        GO_IMAGE: ${GO_IMAGE:-golang:1.26-bookworm}
    image: rsctchain-node
    pull_policy: never
    entrypoint:
      - sh
      - -ec
    command:
      - |
        for file in /public/as1.join.json /public/as2.join.json /public/as3.join.json /public/as4.join.json /public/as65000.join.json; do
          until [ -f "$$file" ]; do sleep 1; done
        done
        [ -f /public/genesis.json ] || rsct network genesis /public/*.join.json --out /public/genesis.json
    healthcheck:
      disable: true
    network_mode: none
    volumes:
      - public:/public
  node-1:
    image: rsctchain-node
    pull_policy: never
    depends_on:
      - genesis
    entrypoint:
      - sh
      - -ec
    command:
      - |
        [ -f /public/as1.join.json ] || rsct member init --config rsct.yaml --out /public/as1.join.json
        until [ -f /public/genesis.json ]; do sleep 1; done
        exec rsct run --config rsct.yaml
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.110
    ports:
      - 127.0.0.1:8179:8179
    volumes:
      - data-1:/data
      - public:/public
      - ./as1/rsct.yaml:/data/rsct.yaml:ro
  node-2:
    image: rsctchain-node
    pull_policy: never
    depends_on:
      - genesis
    entrypoint:
      - sh
      - -ec
    command:
      - |
        [ -f /public/as2.join.json ] || rsct member init --config rsct.yaml --out /public/as2.join.json
        until [ -f /public/genesis.json ]; do sleep 1; done
        exec rsct run --config rsct.yaml
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.111
    ports:
      - 127.0.0.1:8189:8179
    volumes:
      - data-2:/data
      - public:/public
      - ./as2/rsct.yaml:/data/rsct.yaml:ro
  node-3:
    image: rsctchain-node
    pull_policy: never
    depends_on:
      - genesis
    entrypoint:
      - sh
      - -ec
    command:
      - |
        [ -f /public/as3.join.json ] || rsct member init --config rsct.yaml --out /public/as3.join.json
        until [ -f /public/genesis.json ]; do sleep 1; done
        exec rsct run --config rsct.yaml
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.112
    ports:
      - 127.0.0.1:8199:8179
    volumes:
      - data-3:/data
      - public:/public
      - ./as3/rsct.yaml:/data/rsct.yaml:ro
  node-4:
    image: rsctchain-node
    pull_policy: never
    depends_on:
      - genesis
    entrypoint:
      - sh
      - -ec
    command:
      - |
        [ -f /public/as4.join.json ] || rsct member init --config rsct.yaml --out /public/as4.join.json
        until [ -f /public/genesis.json ]; do sleep 1; done
        exec rsct run --config rsct.yaml
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.113
    ports:
      - 127.0.0.1:8209:8179
    volumes:
      - data-4:/data
      - public:/public
      - ./as4/rsct.yaml:/data/rsct.yaml:ro
  node-65000:
    image: rsctchain-node
    pull_policy: never
    depends_on:
      - genesis
    entrypoint:
      - sh
      - -ec
    command:
      - |
        [ -f /public/as65000.join.json ] || rsct member init --config rsct.yaml --out /public/as65000.join.json
        until [ -f /public/genesis.json ]; do sleep 1; done
        exec rsct run --config rsct.yaml
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.114
    ports:
      - 127.0.0.1:8219:8179
    volumes:
      - data-65000:/data
      - public:/public
      - ./as65000/rsct.yaml:/data/rsct.yaml:ro
  router-1:
    build:
      context: ../../../deploy/compose
      dockerfile: router.Dockerfile
      args:
        DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:bookworm-slim}
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.10
    volumes:
      - ./as1:/etc/rsct:ro
    depends_on:
      node-1:
        condition: service_healthy
  router-2:
    build:
      context: ../../../deploy/compose
      dockerfile: router.Dockerfile
      args:
        DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:bookworm-slim}
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.11
    volumes:
      - ./as2:/etc/rsct:ro
    depends_on:
      node-2:
        condition: service_healthy
  router-3:
    build:
      context: ../../../deploy/compose
      dockerfile: router.Dockerfile
      args:
        DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:bookworm-slim}
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.12
    volumes:
      - ./as3:/etc/rsct:ro
    depends_on:
      node-3:
        condition: service_healthy
  router-4:
    build:
      context: ../../../deploy/compose
      dockerfile: router.Dockerfile
      args:
        DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:bookworm-slim}
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.13
    volumes:
      - ./as4:/etc/rsct:ro
    depends_on:
      node-4:
        condition: service_healthy
  router-65000:
    build:
      context: ../../../deploy/compose
      dockerfile: router.Dockerfile
      args:
        DEBIAN_IMAGE: ${DEBIAN_IMAGE:-debian:bookworm-slim}
    init: true
    networks:
      exchange:
        ipv4_address: 198.18.0.14
    volumes:
      - ./as65000:/etc/rsct:ro
    depends_on:
      node-65000:
        condition: service_healthy
networks:
  exchange:
    ipam:
      config:
        - subnet: 198.18.0.0/24
volumes:
  public: {}
  data-1: {}
  data-2: {}
  data-3: {}
  data-4: {}
  data-65000: {}
