# Simulated data in the design of Roach et al. (2020): 8 persons who each visit 8 sites twice. The negativity
# is scored in a window and at its peak. ../multisite has that paper's grid of channels and references.
# The files in eeg/ were made in this folder by
#
#   reliability-report simulate epochs -o . --persons 8 --sites 8 --trials 20 --channels Fz,FCz,Cz \
#     --sampling-rate 125 --epoch-ms -50 300 --sd-site 0.5 --sd-person-site 1.6
version: 1
title: Reliability of a Negativity Across Eight Sites (Simulated Data)
epochs: eeg/sub-{person}_site-{site}_ses-{occasion}.npz
measures:
  Mean amplitude: {kind: mean_amplitude, channels: [FCz], window_ms: [30, 90]}
  Peak amplitude: {kind: peak_amplitude, channels: [FCz], window_ms: [30, 90], polarity: negative}
labels: {Mean amplitude: mean amplitude, Peak amplitude: peak amplitude}
analyses: [gstudy, pointwise]
dstudy: {coefficient: generalizability}
engine: reml
threshold: 0.6
