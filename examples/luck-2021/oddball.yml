# Simulated data in the design of the oddball study of Luck et al. (2021): the mean amplitude of the P3 in 12 persons,
# from 20 oddballs and 80 standards, drawn at Pz with means and SDs near theirs. Fz is added to show a double difference
# over event and electrode. They were made in this folder by
#
#   reliability-report simulate trials -o simulated.csv --persons 12 --occasions 1 --score P3 --mean 4.4 \
#     --events oddball:1.65,standard --trials 20,80 --by electrode=Pz,Fz:0.4 --sd person:2.1,residual:10
version: 1
title: Data Quality of the P3 in an Oddball Task (Simulated Data)
data: simulated.csv
columns: {person: person, event: event, trial: trial, by: [electrode], score: P3}
units: {P3: µV}
analyses: [sme, power]
sme: {bootstrap: true}
difference:
  - oddball,standard
  - {events: [oddball, standard], scores: [Pz, Fz]}
