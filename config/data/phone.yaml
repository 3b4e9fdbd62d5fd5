# Six people sit, walk and dance with a phone in a pocket.
name: phone
url: https://github.com/la3lma/movement-analysis/archive/de3b98021fa0fed90f9d3bc67290bfe01951d702.zip
source:
  _target_: wearlab.datasets.phone.PhoneStudy
twin:
  _target_: wearlab.datasets.simulated.phone.SimulatedPhones
# With data.path: a folder as `wearlab live` records it.
own:
  about: {published: null}
  data:
    source:
      _target_: wearlab.study.folder.StudyFolder
      sensors: [acceleration, orientation]
  split:
    folds:
      _target_: wearlab.split.folds.ByPerson
