format: 1
title: Most of format 1 in one study
description: Kept as it was released. Every later version must open it, and give the numbers in result.nc.
start: 2021-01-04
days: 60
step: 2
model:
  compartments: [S, E, I, R, D, W]
  infected: [E, I, W]
  dead: [D]
  environment: [W]
  flows:
    birth: {to: S, rate: mu * population}
    infection: {from: S, to: E, rate: "S * (force(β, I) + d * W)"}
    visit: {from: S, to: E, across: true, rate: 0.1 * link * S * there(I / N)}
    onset: {from: E, to: I, rate: sigma * E, stages: 3}
    recovery: {from: I, to: R, rate: gamma * I}
    death: {from: I, to: D, rate: 0.002 * I}
    shedding: {to: W, rate: I}
    decay: {from: W, rate: 0.5 * W}
parameters:
  β: base * (1 + 0.2 * cos(2 * pi * t / 365))
  base: {NO: 0.09, default: {dated: {0: 0.07, 2021-02-01: 0.06}}}
  sigma: 1/3
  gamma: {child: 0.25, adult: 0.2}
  mu: 4e-5
  d: {column: exposure}
outputs: {ill: E + I}
regions: {file: regions.csv}
groups:
  names: [child, adult]
  shares: [0.3, 0.7]
  contacts: {home: [[3, 4], [1.7, 7]], school: [[6, 0], [0, 0]]}
initial: {I: {NO: 10}}
mobility: {kind: commuting, unit: people, links: [[01001, NO, 900], [NO, 01001, 300]]}
scenarios:
  timed:
    - {scale: β, by: 0.4, regions: [NO], start: 2021-01-20, lasting: 14, ramp: 3}
    - {scale: contacts.school, by: 0, start: 10, end: 30}
    - {scale: mobility, by: 0.1, links: [[01001, NO]], one_way: true}
    - {set: sigma, to: 0.25, groups: [adult], start: 40}
    - {move: S, to: I, count: 5, at: 3.5}
  triggered:
    - {scale: base, by: 0.3, when: ill / N > 0.01, until: ill / N < 0.005, lag: 2}
    - {vaccinate: S, doses: 400, delay: 7, efficacy: 0.8, all_or_nothing: true, waning: 0.01}
sweeps:
  strength: {vary: {timed.1.by: "0:1:3"}, scenarios: [timed]}
observed:
  - {file: cases.csv, counts: new, of: onset, reporting: 0.5, delay: 2, noise: poisson}
fit:
  initial.I.NO: {between: [1, 100]}
sensitivity:
  sigma: {between: [0.2, 0.5]}
optimize:
  minimize: peak
  budget: 2000000
  measures:
    - {scale: β, by: 0.4, start: {between: [0, 30]}, lasting: 30, regions: {choose: 1}}
