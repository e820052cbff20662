# All that fits through the two links between In and Out, protected before and after them.
network:
  - [Source, A]
  - [Source, B]
  - [Source, C]
  - [A, In]
  - [B, In]
  - [C, In]
  - [In, Out]
  - [In, Out]
  - [Out, X]
  - [Out, Y]
  - [Out, Z]
  - [X, Sink]
  - [Y, Sink]
  - [Z, Sink]
scheme: max-flow
demands:
  - {from: Source, to: Sink}
duration: 3s
events:
  - {at: 0.5s, cut: [Source, A], how: silent, for: 1s}
  - {at: 1s, cut: [X, Sink], how: silent, for: 1s}
