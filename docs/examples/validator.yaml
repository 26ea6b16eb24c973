http: { listen: "127.0.0.1:8180" }
validator:
  node: ws://127.0.0.1:8179
  members: ./rsct-data/members.json
