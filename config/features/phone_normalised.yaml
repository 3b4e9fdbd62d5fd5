defaults:
  - phone_paper

spectrum:
  extractors:
    fft: {normalise: true}
