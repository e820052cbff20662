# NPS: four paths take turns at carrying two parities, since two of them pass through Hub.
network:
  - [West, North]
  - [North, East]
  - [West, South]
  - [South, East]
  - [West, A]
  - [A, Hub]
  - [West, B]
  - [B, Hub]
  - [Hub, C]
  - [C, East]
  - [Hub, D]
  - [D, East]
scheme: nps
survive: {sites: 1}
demands:
  - {from: West, to: East, lanes: 4}
duration: 3s
events:
  - {at: 1s, fail: Hub, for: 1s}
