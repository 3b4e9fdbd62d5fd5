# Walking, with a sensor on the lower back. A step starts when either foot lands.
name: gait_back
url: https://github.com/CyrilVoisard/ipol_dataset_1/archive/b9f4bbb3758135b877acf1676da3e5bae527314b.zip
source:
  _target_: wearlab.datasets.gait.GaitBack
twin:
  _target_: wearlab.datasets.simulated.gait.Walkers
# With data.path: a folder of recordings, and labels that give the landings as the starts of steps.
own:
  about: {published: null, caveats: []}
  data:
    source:
      _target_: wearlab.study.folder.StudyFolder
      sites: first
      variable: step
      default_label: step
      background: none
      background_within_s: 3.0
