defaults:
  - phone_paper

spectrum:
  extractors:
    fft: {differences: false}
