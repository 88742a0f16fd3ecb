format: 1
title: "Sri Lanka: which 5 of the 25 districts"
description: >-
  The outbreak of the example sri-lanka-districts. Five districts can be locked down for 90 days from 15 January,
  which cuts transmission there by 40% and travel in and out by 90%. The disease, the travel and the measures are
  illustrative. Populations are for 2020, from the Department of Census and Statistics; centroids are from the
  nuuuwan/gig-data repository.
start: 2020-10-01
days: 365
model: seir
parameters: {beta: 0.3, sigma: 1/4, gamma: 1/6}
initial:
  I: {Colombo: 100, Gampaha: 100}
mobility:
  kind: commuting
  gravity: {share: 0.02, decay: 2}
optimize:
  minimize: peak
  measures:
    - {scale: beta, by: 0.6, regions: {choose: 5}, start: 2021-01-15, lasting: 90}
    - {scale: mobility, by: 0.1, regions: {same: 1}, start: 2021-01-15, lasting: 90}
regions:
  - {name: Colombo, population: 2455000, latitude: 6.870, longitude: 80.020}
  - {name: Gampaha, population: 2423000, latitude: 7.124, longitude: 80.018}
  - {name: Kalutara, population: 1287000, latitude: 6.577, longitude: 80.127}
  - {name: Kandy, population: 1483000, latitude: 7.273, longitude: 80.710}
  - {name: Matale, population: 525000, latitude: 7.668, longitude: 80.731}
  - {name: Nuwara Eliya, population: 773000, latitude: 6.974, longitude: 80.711}
  - {name: Galle, population: 1135000, latitude: 6.223, longitude: 80.252}
  - {name: Matara, population: 866000, latitude: 6.143, longitude: 80.540}
  - {name: Hambantota, population: 668000, latitude: 6.260, longitude: 81.098}
  - {name: Jaffna, population: 621000, latitude: 9.692, longitude: 80.098}
  - {name: Mannar, population: 112000, latitude: 8.877, longitude: 80.089}
  - {name: Vavuniya, population: 191000, latitude: 8.852, longitude: 80.467}
  - {name: Mullaitivu, population: 98000, latitude: 9.168, longitude: 80.549}
  - {name: Kilinochchi, population: 130000, latitude: 9.416, longitude: 80.304}
  - {name: Batticaloa, population: 579000, latitude: 7.793, longitude: 81.487}
  - {name: Ampara, population: 736000, latitude: 7.237, longitude: 81.550}
  - {name: Trincomalee, population: 431000, latitude: 8.551, longitude: 81.092}
  - {name: Kurunegala, population: 1726000, latitude: 7.665, longitude: 80.237}
  - {name: Puttalam, population: 837000, latitude: 7.974, longitude: 79.914}
  - {name: Anuradhapura, population: 943000, latitude: 8.392, longitude: 80.513}
  - {name: Polonnaruwa, population: 443000, latitude: 7.994, longitude: 81.026}
  - {name: Badulla, population: 886000, latitude: 7.075, longitude: 81.045}
  - {name: Moneragala, population: 501000, latitude: 6.787, longitude: 81.304}
  - {name: Ratnapura, population: 1179000, latitude: 6.587, longitude: 80.566}
  - {name: Kegalle, population: 891000, latitude: 7.104, longitude: 80.343}
