version: 1
data: null
columns:
  person: null
  score: []
  event: null
  group: null
  occasion: null
  site: null
  trial: null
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
epochs: ../eeg/sub-{person}_ses-{occasion}.npz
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
measures:
  N1:
    kind: mean_amplitude
    channels:
    - F3
    window_ms:
    - 30.0
    - 90.0
    polarity: null
    neighbors: null
    around_ms: 10.0
    fraction: 0.5
    events: []
    difference_waves: []
    reference: []
    baseline_ms: null
    averaging: null
    low_pass_hz: null
    grid:
      kind: []
      channel: {}
      window_ms: []
      baseline_ms: []
      averaging: []
      reference: {}
      low_pass_hz: []
  N1 latency:
    kind: peak_latency
    channels:
    - F3
    window_ms:
    - 30.0
    - 90.0
    polarity: negative
    neighbors: null
    around_ms: 10.0
    fraction: 0.5
    events: []
    difference_waves: []
    reference: []
    baseline_ms: null
    averaging: null
    low_pass_hz: null
    grid:
      kind: []
      channel: {}
      window_ms: []
      baseline_ms: []
      averaging: []
      reference: {}
      low_pass_hz: []
analyses:
- gstudy
- icc
- sme
- split_half
- pointwise
- asymmetry
threshold: 0.8
seed: 12345
resamples: 40
icc:
  guideline: koo_li
compare: null
engine: reml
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
  epoch_s: 0.25
  overlap: 0.75
  min_epochs: 4
  max_epochs: 400
  segments: 2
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
title: Simulated Epochs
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
