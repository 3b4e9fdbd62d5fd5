# As phone_paper, of the angle itself and not its differences.
defaults:
  - phone_paper

spectrum:
  extractors:
    fft: {differences: false}
