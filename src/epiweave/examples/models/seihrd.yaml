description: >-
  SEIR with hospital beds. The share h of cases is admitted, the stay lasts 1/eta days, and the share f of those
  admitted dies. Patients in hospital infect nobody.
compartments: [S, E, I, H, R, D]
infected: [E, I, H]
dead: [D]
flows:
  infection: {from: S, to: E, rate: "S * force(beta, I)"}
  onset: {from: E, to: I, rate: sigma * E}
  recovery: {from: I, to: R, rate: (1 - h) * gamma * I}
  admission: {from: I, to: H, rate: h * gamma * I}
  discharge: {from: H, to: R, rate: (1 - f) * eta * H}
  death: {from: H, to: D, rate: f * eta * H}
