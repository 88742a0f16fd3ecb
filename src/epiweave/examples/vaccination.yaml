format: 1
title: Four ways to vaccinate a school
description: >-
  The vaccination cases of Borad and Moradiya's study of SIR and SARS, after Shiflet and Shiflet (2006). Infection
  is beta * S * I, so beta is for each pair of people. A wait for protection is here spread about its mean (Erlang,
  with 20 stages), where the study states a fixed number of days. The values in the sweeps are our choice.
days: 40
step: 0.25
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    infection: {from: S, to: I, rate: beta * S * I}
    recovery: {from: I, to: R, rate: gamma * I}
parameters:
  beta: 0.00218
  gamma: 0.5
population: 763
initial: {I: 1}
scenarios:
  at-once:      # case 1: 15% a day, protected at once
    - {vaccinate: S, rate: 0.15}
  delayed:      # case 2: protected after three days
    - {vaccinate: S, rate: 0.15, delay: 3}
  in-advance:   # case 3: all are vaccinated, the first case comes on day 2, and protection on day 4
    - {move: I, to: S, share: 1, at: 0}
    - {vaccinate: S, share: 1, at: 0, delay: 4}
    - {move: waiting, to: I, count: 1, at: 2}
  waning:       # case 4: as case 1, but protection lasts two days on average
    - {vaccinate: S, rate: 0.15, waning: 0.5}
sweeps:
  reproduction-number:
    title: Prevalence for R0 on both sides of 1, with no vaccine
    vary: {beta: [0.0004, 0.0006, 0.001, 0.0015, 0.00218], initial.I: 30}
    scenarios: [baseline]
    outcomes: [R0, peak, infections]
    series: [I]
  susceptible:
    title: Prevalence for several numbers of susceptible, with no vaccine
    vary: {population: [201, 401, 601, 763, 1001]}    # S0 = population - 1
    scenarios: [baseline]
    outcomes: [R0, peak, infections]
    series: [I]
  delay:
    title: The wait for protection
    vary: {delayed.delay: "0:10:41"}
    scenarios: [delayed]
    outcomes: [peak, infections]
    series: [I]
