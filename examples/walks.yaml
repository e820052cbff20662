# 1+N over two walks, which survive any two links at once.
network: cost239
scheme: 1+n-path
survive: {links: 2}
demands:
  - between: [Berlin, Milan]
  - between: [Vienna, Amsterdam]
duration: 3s
events:
  - {at: 0.5s, cut: [Paris, Milan], how: silent, for: 2s}
  - {at: 1s, cut: [Luxembourg, Prague], for: 1s}
