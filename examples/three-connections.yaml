# Three connections share one protection tree. Two links under them fail in turn.
network: cost239
scheme: 1+n-tree
demands:
  - between: [London, Prague]
  - between: [Amsterdam, Zurich]
  - between: [Brussels, Vienna]
duration: 4s
events:
  - {at: 0.5s, cut: [London, Copenhagen], how: silent}
  - {at: 1.5s, heal: [London, Copenhagen]}
  - {at: 2s, cut: [Luxembourg, Zurich], how: down}
  - {at: 3s, heal: [Luxembourg, Zurich]}
