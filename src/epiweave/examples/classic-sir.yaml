format: 1
title: The classic SIR epidemic
description: >-
  The model of Kermack and McKendrick (1927), with the numbers of Ansari (2022): one case among 1,000 people, and
  R0 = beta / gamma = 5. The run does not depart from the source. The values in the sweeps are our choice, and
  the sweep over R0 starts from 50 cases, so that an outbreak that fades can be seen.
days: 160
model: sir
parameters:
  beta: 0.5     # infectious contacts a day
  gamma: 0.1    # ten days infectious
population: 1000
initial: {I: 1}
sweeps:
  reproduction-number:
    title: Prevalence for R0 on both sides of 1
    vary: {beta: [0.05, 0.09, 0.15, 0.25, 0.5], initial.I: 50}
    outcomes: [R0, peak, infections]
    series: [I]
  susceptible:
    title: Prevalence for several S0, which is 999 less initial.R
    vary: {initial.R: [0, 200, 400, 600, 850]}
    outcomes: [peak, infections]
    series: [I]
  final-size:
    title: The threshold and the final size
    vary: {beta: "0.02:0.5:97"}
    outcomes: [R0, peak, final.S]
