# Ordinary programs on NSFNET, with its real delays, across a link that flaps.
network: nsfnet
cost: km
delay: km
bandwidth: 50Mbit
demands:
  - between: [Seattle, Princeton]
duration: 4s
traffic:
  pattern: bursts
  iperf3:
    - {from: Seattle, to: Princeton, rate: 5Mbit}
    - {from: Princeton, to: Seattle, protocol: udp, rate: 2Mbit}
  commands:
    - {site: Seattle, run: "ping -c 15 -i 0.2 {Princeton}"}
events:
  - {at: 1s, flap: [Champaign, Pittsburgh], every: 0.5s, for: 2s}
