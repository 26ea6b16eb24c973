data: ./rsct-data
http: { listen: "127.0.0.1:8179" }
ledger: { engine: embedded }
nodes:
  - as: 65001
    router: 10.200.1.1
    bgp: { listen: "10.200.1.2:1791" }
    bmp: { listen: "10.200.1.2:1790" }
