description: A latent period, and deaths from the disease.
compartments: [S, E, I, R, D]
infected: [E, I]
dead: [D]
flows:
  infection: {from: S, to: E, rate: "S * force(beta, I)"}
  onset: {from: E, to: I, rate: sigma * E}
  recovery: {from: I, to: R, rate: gamma * I}
  death: {from: I, to: D, rate: mu * I}
