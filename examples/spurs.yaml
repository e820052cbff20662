# GÉANT in 2012 has spurs. Malta's only link cannot be protected, and the rest of its route can.
network: topozoo/Geant2012
partial: true
demands:
  - between: [MT, UK]
  - between: [PT, PL]
duration: 4s
events:
  - {at: 1s, cut: [CH, FR], how: silent, for: 2s}
