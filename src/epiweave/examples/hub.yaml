format: 1
title: Border limits around an infection hub
description: >-
  The model of Khorev and Kazantsev, "Factor of border crossing limitation with an infection hub in the SIR covid
  model". H is virus in the environment, and p is contact across the hub's border. The paper prints the force of
  infection without I / n, which would infect people with nobody infected; we restore it. It gives no alpha,
  epsilon, mu or start: we take alpha = 0.01, no deaths (epsilon) or births (mu), one case in the hub and 400 days.
days: 400
step: 0.25      # at large p the first wave is over in days, and daily rows would miss its top
model:
  compartments: [S, I, R, H]
  infected: [I, H]
  environment: [H]
  flows:
    infection: {from: S, to: I, rate: "S * (force(beta, I) + d * H)"}
    recovery: {from: I, to: R, rate: gamma * I}
    waning: {from: R, to: S, rate: delta * R}
    shedding: {to: H, rate: alpha * I}
    decay: {from: H, rate: b * H}
parameters:
  beta: 1.9
  gamma: 1.5
  delta: 0.05   # loss of immunity, a day
  alpha: 0.01   # virus shed by each case, a day
  b: 0.01       # its decay, a day
  d: 1e-7       # infection for each unit of it, a day
  p: 0.1
regions:
  - {name: Hub, population: 50000}
  - {name: Second, population: 50000}
  - {name: Third, population: 50000}
initial:
  I: {Hub: 1}
mobility:
  kind: contact
  matrix:
    - [1, p, p]
    - [p, 0.5, 0.05]
    - [p, 0.05, 0.1]
scenarios:
  closed:
    - {set: p, to: 0}
  open:
    - {set: p, to: 0.5}
  fully-open:
    - {set: p, to: 1}
sweeps:
  border:
    title: Contact across the hub's border, p
    vary: {p: "0:1:101"}
    scenarios: [baseline]
    outcomes: [wave.1, wave.2, wave.3, wave.4, waves, final.I]
  three-borders:
    title: A tight, a loose and an open border
    vary: {p: [0.1, 0.5, 1]}
    scenarios: [baseline]
    outcomes: [peak, waves]
    series: [I, S, R]
