format: 1
title: SIR with births and deaths
description: >-
  The model of Kermack and McKendrick (1927) with births and deaths, as set out by Ansari (2022). Births renew the
  susceptible, so the epidemic returns in fading waves and settles at an endemic level. The population, beta and
  gamma are those of classic-sir. The rate mu and the length of the run are our choice: lives are unrealistically
  short, so that the waves fit in two years.
days: 730
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    birth: {to: S, rate: mu * N}
    infection: {from: S, to: I, rate: "S * force(beta, I)"}
    recovery: {from: I, to: R, rate: gamma * I}
    death_S: {from: S, rate: mu * S}
    death_I: {from: I, rate: mu * I}
    death_R: {from: R, rate: mu * R}
parameters:
  beta: 0.5
  gamma: 0.1
  mu: 0.005     # births, and deaths, for each person a day
population: 1000
initial: {I: 1}
sweeps:
  turnover:
    title: The endemic level against the rate of births and deaths
    vary: {mu: "0.005:0.05:46"}
    outcomes: [R0, final.S, final.I]
    series: [I]
