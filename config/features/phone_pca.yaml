# As phone_paper, of the three angles' first principal component.
defaults:
  - phone_paper

spectrum:
  extractors:
    fft: {pca: true}
