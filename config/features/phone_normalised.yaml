# As phone_paper, with buckets that sum to 1.
defaults:
  - phone_paper

spectrum:
  extractors:
    fft: {normalise: true}
