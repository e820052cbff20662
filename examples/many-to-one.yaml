# Three sources reach Vienna over its four links, with XOR alone.
network: cost239
scheme: many-to-one
demands:
  - {from: [London, Amsterdam, Paris], to: Vienna}
duration: 3s
events:
  - {at: 1s, cut: [Milan, Vienna], how: silent, for: 1s}
