data: ./rsct-data
http:
  listen: 0.0.0.0:8179
ledger:
  engine: cometbft
  genesis: /public/genesis.json
  address: 198.18.0.114:26656
nodes:
  - as: 65000
    router: 198.18.0.14
    bgp:
      listen: 198.18.0.114:1791
    bmp:
      listen: 198.18.0.114:1790
