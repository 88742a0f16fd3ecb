format: 1
title: A sharp and a gradual lockdown
description: >-
  The two lockdowns of Borad and Moradiya's study of SIR and SARS, after Shiflet and Shiflet (2006), from day 5 to
  day 20. The study gives no strength or speed. We chose a cut of 80% in transmission, and three days for the
  gradual lockdown to take hold and three to ease.
days: 60
step: 0.25
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    infection: {from: S, to: I, rate: beta * S * I}
    recovery: {from: I, to: R, rate: gamma * I}
parameters:
  beta: 0.00218   # for each pair of people
  gamma: 0.5
population: 763
initial: {I: 1}
scenarios:
  sharp:
    - {scale: beta, by: 0.2, start: 5, end: 20}
  gradual:
    - {scale: beta, by: 0.2, start: 5, end: 20, ramp: 3}
sweeps:
  strength:
    title: The strength of the sharp lockdown
    vary: {sharp.by: "0:1:51"}
    scenarios: [sharp]
    outcomes: [peak, infections]
    series: [I]
  timing:
    title: The start and the strength together
    vary: {sharp.start: "0:10:41", sharp.by: "0:1:41"}
    scenarios: [sharp]
    outcomes: [peak, infections]
