# Two lanes to two sinks, in a static code that keeps both through any cut.
network: cost239
scheme: robust
demands:
  - {from: London, to: [Prague, Milan], lanes: 2}
duration: 3s
events:
  - {at: 1s, cut: [London, Brussels], how: silent, for: 1s}
