defaults:
  - phone_paper

spectrum:
  extractors:
    fft: {pca: true}
