data: ./rsct-data
http:
  listen: 0.0.0.0:8179
ledger:
  engine: cometbft
  genesis: /public/genesis.json
  address: 198.18.0.112:26656
nodes:
  - as: 3
    router: 198.18.0.12
    bgp:
      listen: 198.18.0.112:1791
    bmp:
      listen: 198.18.0.112:1790
