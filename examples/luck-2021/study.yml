# The analysis of Luck et al. (2021) on the first session of the simulated epochs in ../epochs: the SME of a mean
# amplitude, and the bootstrapped SME of a peak amplitude and a peak latency. oddball.yml has their P3 design.
version: 1
title: Data Quality of a Mean Amplitude, a Peak, and a Latency (Simulated Data)
epochs: ../epochs/eeg/sub-{person}_ses-1.npz
measures:
  mean amplitude: {kind: mean_amplitude, channels: [Cz], window_ms: [30, 90]}
  peak amplitude: {kind: peak_amplitude, channels: [Cz], window_ms: [30, 90], polarity: negative}
  peak latency: {kind: peak_latency, channels: [Cz], window_ms: [30, 90], polarity: negative}
analyses: [sme]
