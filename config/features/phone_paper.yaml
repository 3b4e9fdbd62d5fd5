# The spectrum of one angle of the phone.
spectrum:
  extractors:
    fft:
      _target_: wearlab.features.spectra.Spectrum
      stream: orientation
      channel: beta
      buckets: 40
      max_hz: 5.0
      differences: true
      normalise: false
      pca: false
