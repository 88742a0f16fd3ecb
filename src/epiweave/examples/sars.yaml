format: 1
title: SARS, with quarantine and isolation
description: >-
  The nine-compartment model of Lipsitch and others (Science 300, 2003), as in Borad and Moradiya's study of SIR and
  SARS. That study prints (1 - b) in the equation for E where the one for S has (1 - q), which creates people; we
  use (1 - q). We start from one undetected case. The parameters period and cut are ours, to sweep the infectious
  period 1 / (v + m + w); as they stand, v, m and w have the published values.
days: 365
model:
  # Sq, Eq and Iq are in quarantine. Iu is infectious and undetected, and Id is isolated.
  compartments: [S, Sq, E, Eq, Iu, Iq, Id, R, D]
  infected: [E, Eq, Iu, Iq, Id]
  dead: [D]
  flows:
    infection: {from: S, to: E, rate: k * b * (1 - q) * S * Iu / N}
    infection_traced: {from: S, to: Eq, rate: k * b * q * S * Iu / N}
    quarantine: {from: S, to: Sq, rate: k * (1 - b) * q * S * Iu / N}
    release: {from: Sq, to: S, rate: u * Sq}
    onset: {from: E, to: Iu, rate: p * E}
    onset_q: {from: Eq, to: Iq, rate: p * Eq}
    isolation: {from: Iu, to: Id, rate: w * Iu}
    isolation_q: {from: Iq, to: Id, rate: w * Iq}
    recovery: {from: Iu, to: R, rate: v * Iu}
    recovery_q: {from: Iq, to: R, rate: v * Iq}
    recovery_d: {from: Id, to: R, rate: v * Id}
    death: {from: Iu, to: D, rate: m * Iu}
    death_q: {from: Iq, to: D, rate: m * Iq}
    death_d: {from: Id, to: D, rate: m * Id}
outputs:
  susceptible: S + Sq
  infected: E + Eq + Iu + Iq + Id
  recovered: R
  dead: D
  quarantined: Sq + Eq + Iq
parameters:
  k: 10         # contacts a day
  b: 0.06       # the chance that a contact infects
  q: 0.2        # the share of contacts quarantined
  p: 0.2        # onset, a day
  u: 0.1        # release from quarantine, a day
  period: 5     # days infectious; it stretches v, m and w alike
  cut: 0        # the share of that period removed by faster isolation
  v: 0.04 * 5 / period                          # recovery, a day
  m: 0.0975 * 5 / period                        # death, a day
  w: (0.0625 * 5 + cut / (1 - cut)) / period    # isolation, a day
population: 10000000
initial: {Iu: 1}
scenarios:
  no-quarantine:
    - {set: q, to: 0}
  late-quarantine:
    - {set: q, to: 0, end: 100}
sweeps:
  quarantine:
    title: The share of contacts quarantined, q
    vary: {q: "0:1:51"}
    scenarios: [baseline]
    outcomes: &outcomes [final.susceptible, peak.infected, final.recovered, final.dead]
    series: &totals [susceptible, infected, recovered, dead]
  contacts:
    title: Contacts a day, k
    vary: {k: "5:20:31"}
    scenarios: [baseline]
    outcomes: *outcomes
    series: *totals
  infectious-period:
    title: The infectious period, 1 / (v + m + w)
    vary: {period: "2.5:10:31"}
    scenarios: [baseline]
    outcomes: *outcomes
    series: *totals
  quarantine-start:
    title: The day on which quarantine starts
    vary: {late-quarantine.end: "0:150:31"}
    scenarios: [late-quarantine]
    outcomes: *outcomes
    series: *totals
  reproduction-number:
    title: The reproduction number under quarantine and faster isolation
    vary: {q: "0:1:41", cut: "0:0.9:37"}
    scenarios: [baseline]
    outcomes: [R0]
