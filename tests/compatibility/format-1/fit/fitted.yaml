title: Influenza in a boarding school, 1978
format: 1
description: An outbreak among the 763 boys of an English boarding school (British Medical Journal, 4 March 
  1978). boarding-school.csv has the number in bed each day. beta and gamma are the published fit, with R0 = 
  3.65. The start, with one boy infected on 21 January, is our assumption, as is taking those in bed for the 
  infected.
start: 1978-01-21
days: 14
model: sir
parameters: {beta: 1.6692311, gamma: 0.44345142}
population: 763
initial: {I: 1}
observed:
  - {file: fitted-boarding-school.csv, counts: current, of: I, noise: normal}
fit:
  beta:
    between: [0.5, 5]
  gamma:
    between: [0.1, 2]
draws: draws.csv
