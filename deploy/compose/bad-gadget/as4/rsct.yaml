data: ./rsct-data
http:
  listen: 0.0.0.0:8179
ledger:
  engine: cometbft
  genesis: /public/genesis.json
  address: 198.18.0.113:26656
nodes:
  - as: 4
    router: 198.18.0.13
    bgp:
      listen: 198.18.0.113:1791
    bmp:
      listen: 198.18.0.113:1790
