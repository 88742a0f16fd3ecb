format: 1
title: The least lockdown that keeps within the beds
description: >-
  A city of a million has 1,500 beds for an epidemic that would fill twice as many. One lockdown may start in the
  first four months, last up to six months and cut transmission by up to 70%. The numbers are illustrative.
days: 365
model: seihrd
population: 1000000
parameters:
  beta: 0.4       # R0 = beta / gamma = 2
  sigma: 1/4
  gamma: 1/5
  h: 0.02         # 2% of cases are admitted
  eta: 1/10       # for ten days
  f: 0.15
  beds: 1500
initial: {I: 100}
optimize:
  minimize: cost
  keep: H < beds
  measures:
    - scale: beta
      by: {between: [0.3, 1]}
      start: {between: [0, 120], step: 1}
      lasting: {between: [0, 180], step: 1}
sensitivity:
  beta: {between: [0.3, 0.5]}
  sigma: {between: [1/6, 1/3]}
  gamma: {between: [1/6, 1/4]}
  h: {between: [0.01, 0.03]}
  f: {between: [0.1, 0.2]}
