# London sends to 239.1.1.1, and three sites join it. Any link or any other site may fail.
network: cost239
cost: km
scheme: multicast
survive: {links: 1, sites: 1}
demands:
  - {from: London, to: [Berlin, Vienna, Milan], address: 239.1.1.1}
duration: 3s
events:
  - {at: 0.5s, cut: [Amsterdam, Berlin], how: silent, for: 0.5s}
  - {at: 1.5s, fail: Zurich, for: 1s}
