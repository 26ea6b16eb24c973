# A customer with two providers loses its link to one, and later gives up a prefix.
links:
  - providerAndCustomer: [64501, 64500]
  - providerAndCustomer: [64502, 64500]
  - peers: [64501, 64502]
  - { providerAndCustomer: [64501, 4200000003], delay: 40ms }
origins:
  - { as: 64500, prefix: 192.0.2.0/24 }
  - { as: 64500, prefix: "2001:db8::/32" }
prepends:
  - { as: 64500, times: 2 }
mrai: 1
events:
  - { at: 5, cut: [64501, 64500] }
  - { at: 10, restore: [64501, 64500] }
  - { at: 20, withdraw: { as: 64500, prefix: "2001:db8::/32" } }
duration: 25
