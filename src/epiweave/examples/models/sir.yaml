description: Recovery gives lasting immunity.
compartments: [S, I, R]
infected: [I]
flows:
  infection: {from: S, to: I, rate: "S * force(beta, I)"}
  recovery: {from: I, to: R, rate: gamma * I}
