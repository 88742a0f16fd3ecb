description: A latent period, and immunity that wanes.
compartments: [S, E, I, R]
infected: [E, I]
flows:
  infection: {from: S, to: E, rate: "S * force(beta, I)"}
  onset: {from: E, to: I, rate: sigma * E}
  recovery: {from: I, to: R, rate: gamma * I}
  waning: {from: R, to: S, rate: omega * R}
