format: 1
title: "Sri Lanka, with the parameters as printed"
description: >-
  The three-region model of Sodvadiya, Makasana, Dhola and Dudhat (2024), with the numbers that their report prints.
  R0 is then about 1.03, and prevalence is still rising on the last day, far below the report's peaks; the example
  sri-lanka comes near those. The report does not say how far a lockdown lowers beta, so the factor 0.877 is the
  one reconstructed for sri-lanka.
start: 2020-11-14
days: 137
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    birth: {to: S, rate: alpha * population}
    infection: {from: S, to: I, rate: beta * S * I / population}
    # Visitors are infected where they go, and join the infected there.
    infection_away: {from: S, to: I, across: true, rate: link * beta * S * there(I) / population}
    recovery: {from: I, to: R, rate: gamma * I}
    death_S: {from: S, rate: mu * S}
    death_I: {from: I, rate: mu * I}
    death_R: {from: R, rate: mu * R}
parameters: {alpha: 4e-5, mu: 4e-5, beta: 0.0735, gamma: 1/14}
# Each is placed at the centre of its districts' people. "Central" is, by its population, the north of the island.
regions:
  - {name: Western, population: 10236000, latitude: 6.75, longitude: 80.19}
  - {name: Central, population: 5089000, latitude: 8.32, longitude: 80.3}
  - {name: Eastern, population: 6594000, latitude: 7.19, longitude: 81.02}
initial:
  I: {Western: 349, Central: 7, Eastern: 93}
mobility:
  kind: custom
  matrix:
    - [0, 0.0004, 0.0006]
    - [0.0015, 0, 0.0007]
    - [0.0011, 0.0006, 0]
scenarios:
  western:
    - {scale: mobility, by: 0, regions: [Western]}
    - {scale: beta, by: 0.877, regions: [Western]}
  central:
    - {scale: mobility, by: 0, regions: [Central]}
    - {scale: beta, by: 0.877, regions: [Central]}
  eastern:
    - {scale: mobility, by: 0, regions: [Eastern]}
    - {scale: beta, by: 0.877, regions: [Eastern]}
  all:
    - {scale: mobility, by: 0}
    - {scale: beta, by: 0.877}
sweeps:
  mobility:
    title: With and without mobility, at the same beta
    vary: {mobility.scale: [0, 1]}
    scenarios: [baseline]
    outcomes: [peak, peak_day]
    series: [S, I, R]
