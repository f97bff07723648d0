version: 1
data: ../trials.csv
columns:
  person: person
  score:
  - score
  event: null
  group: null
  occasion: null
  site: null
  trial: trial
  item: null
  stratum: null
  covariate: []
  count: null
  by: []
  wide: null
  extract: {}
keep: {}
drop: {}
trim: []
min_trials: null
missing: null
repeats: refuse
letter_case: refuse
header: []
sheet: null
decimal: null
encoding: null
epochs: null
arrays:
  channels: []
  sampling_rate: null
  start_ms: null
events: {}
preprocessing:
  unit: null
  channels: []
  reference: []
  baseline_ms: null
  reject_uv: null
  artifact_channels: []
  averaging: plain
  low_pass_hz: none
measures: {}
analyses:
- gstudy
- sme
- split_half
threshold: 0.8
seed: 12345
resamples: 40
icc:
  guideline: koo_li
compare: null
engine: stan
facets: {}
gstudy:
  family: normal
  point: median
  priors: {}
  prior_width: 1.0
  sampler:
    chains: 4
    warmup: 125
    draws: 1000
    adapt_delta: 0.8
  by_site: null
  home_sites: null
dstudy:
  coefficient: dependability
  scope: equivalence
  criterion: estimate
  sizes: {}
  cut_score: null
difference: []
next_study:
  correlation: null
  group_difference: null
  other_reliability: 1.0
  power: 0.8
  alpha: 0.05
  trials: []
split_half:
  statistic: mean
  stratify: auto
sme:
  statistic: mean
  stratify: auto
  bootstrap: false
power:
  effect: null
  persons: null
  target: 0.8
  alpha: 0.05
outliers:
  change: 0.1
waveforms:
  channels: {}
  difference_waves: []
pointwise:
  window_ms: null
asymmetry:
  pairs: []
  channels: []
  references: {}
  band_hz:
  - 8.0
  - 13.0
  epoch_s: 2.048
  overlap: 0.75
  min_epochs: 20
  max_epochs: 400
  segments: 8
planning:
  if_missed: We will say so.
  earlier_report: null
  variances: {}
  persons: 16
  trials: 12
  levels: {}
  interval_width: 0.2
  assurance: 0.8
plan: ../plan/plan.json
deviations: {}
title: One Simulated Score
authors: []
date: '2026-01-01'
to: []
renderer: embedded
labels: {}
units: {}
task: null
population: null
retest_interval: null
threshold_source: null
registration: null
form: standard
sections:
- summary
- method
- results
- diagnostics
- limitations
- checklist
number_prefix: ''
citation_style: apa
paper: letter
templates: null
jobs: null
scheduler: null
