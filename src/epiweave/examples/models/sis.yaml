description: Recovery gives no immunity.
compartments: [S, I]
infected: [I]
flows:
  infection: {from: S, to: I, rate: "S * force(beta, I)"}
  recovery: {from: I, to: S, rate: gamma * I}
