description: SIR with deaths from the disease.
compartments: [S, I, R, D]
infected: [I]
dead: [D]
flows:
  infection: {from: S, to: I, rate: "S * force(beta, I)"}
  recovery: {from: I, to: R, rate: gamma * I}
  death: {from: I, to: D, rate: mu * I}
