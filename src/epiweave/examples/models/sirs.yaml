description: Immunity wanes.
compartments: [S, I, R]
infected: [I]
flows:
  infection: {from: S, to: I, rate: "S * force(beta, I)"}
  recovery: {from: I, to: R, rate: gamma * I}
  waning: {from: R, to: S, rate: omega * R}
