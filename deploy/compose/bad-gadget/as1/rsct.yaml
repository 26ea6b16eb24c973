data: ./rsct-data
http:
  listen: 0.0.0.0:8179
ledger:
  engine: cometbft
  genesis: /public/genesis.json
  address: 198.18.0.110:26656
nodes:
  - as: 1
    router: 198.18.0.10
    bgp:
      listen: 198.18.0.110:1791
    bmp:
      listen: 198.18.0.110:1790
