format: 1
title: "Sri Lanka: one region, 30 days, and when"
description: >-
  The regions and the epidemic of the example sri-lanka, run for a year so that a rebound is seen. One region can be
  locked down for 30 days, which halves transmission there and stops travel in and out. That strength is illustrative.
start: 2020-11-14
days: 365
model: sri-lanka
parameters: {alpha: 4e-5, mu: 4e-5, beta: 0.1555, gamma: 1/14}
# Each is placed at the centre of its districts' people. "Central" is, by its population, the north of the island.
regions:
  - {name: Western, population: 10236000 * 0.00222, latitude: 6.75, longitude: 80.19}
  - {name: Central, population: 5089000 * 0.00222, latitude: 8.32, longitude: 80.3}
  - {name: Eastern, population: 6594000 * 0.00222, latitude: 7.19, longitude: 81.02}
initial:
  I: {Western: 349, Central: 7, Eastern: 93}
mobility:
  kind: custom
  matrix:
    - [0, 0.0004, 0.0006]
    - [0.0015, 0, 0.0007]
    - [0.0011, 0.0006, 0]
optimize:
  minimize: peak
  measures:
    - {scale: beta, by: 0.5, regions: {choose: 1}, start: {between: [0, 120], step: 1}, lasting: 30}
    - {scale: mobility, by: 0, regions: {same: 1}, start: {same: 1}, lasting: 30}
