# 1+1: three copies on paths that share no link outlive any two cuts.
network: cost239
scheme: 1+1
survive: {links: 2}
demands:
  - between: [London, Vienna]
duration: 3s
events:
  - {at: 0.5s, cut: [London, Copenhagen], how: silent, for: 2s}
  - {at: 1s, cut: [Amsterdam, Berlin], for: 1s}
