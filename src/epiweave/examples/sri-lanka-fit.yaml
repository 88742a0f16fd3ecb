format: 1
title: "Sri Lanka: three regions fitted to reported cases"
description: >-
  The three-region model of Sodvadiya, Makasana, Dhola and Dudhat (2024), with its real populations, fitted to the
  cases reported from 15 November 2020 to 30 March 2021. sri-lanka-fit.csv has each region's running total at the end
  of each week and on 30 March, summed from the district counts of the Epidemiology Unit, Ministry of Health
  (transcribed by Hewarathna and Munasingha). Every infection is taken to be reported. The lockdowns come on top of
  whatever measures were really in force; their strength is that of the example sri-lanka, and is not fitted.
  Run `epiweave fit` on this study, then `epiweave run` on the fitted.yaml that it writes.
start: 2020-11-15
days: 136
model:
  compartments: [S, I, R]
  infected: [I]
  flows:
    birth: {to: S, rate: alpha * population}
    infection: {from: S, to: I, rate: beta * S * I / population}
    infection_away: {from: S, to: I, across: true, rate: link * beta * S * there(I) / population}
    recovery: {from: I, to: R, rate: gamma * I}
    death_S: {from: S, rate: mu * S}
    death_I: {from: I, rate: mu * I}
    death_R: {from: R, rate: mu * R}
parameters: {alpha: 4e-5, mu: 4e-5, beta: 0.0735, gamma: 1/14}   # beta is a first guess
regions:
  - {name: Western, population: 10236000}
  - {name: Central, population: 5089000}
  - {name: Eastern, population: 6594000}
initial:
  I: {Western: 5000, Central: 200, Eastern: 500}                 # a first guess
mobility:
  kind: custom
  matrix:
    - [0, 0.0004, 0.0006]
    - [0.0015, 0, 0.0007]
    - [0.0011, 0.0006, 0]
observed:
  - {file: sri-lanka-fit.csv, name: cases, counts: cumulative, of: infection + infection_away}
fit:
  beta: {between: [0.01, 1], per: region, every: 14}
  initial.I: {between: [1, 50000], per: region}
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
