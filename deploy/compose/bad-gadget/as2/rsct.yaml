data: ./rsct-data
http:
  listen: 0.0.0.0:8179
ledger:
  engine: cometbft
  genesis: /public/genesis.json
  address: 198.18.0.111:26656
nodes:
  - as: 2
    router: 198.18.0.11
    bgp:
      listen: 198.18.0.111:1791
    bmp:
      listen: 198.18.0.111:1790
