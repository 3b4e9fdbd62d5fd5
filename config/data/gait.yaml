# Walking, which stands in for skiing and running. A step is a boot's: from lift-off to landing.
name: gait
url: https://github.com/CyrilVoisard/ipol_dataset_1/archive/b9f4bbb3758135b877acf1676da3e5bae527314b.zip
source:
  _target_: wearlab.datasets.gait.Gait
  step: swing
twin:
  _target_: wearlab.datasets.simulated.gait.Skiers
  sensor: boot
# With data.path: a folder of recordings, and labels that give each step's start and end.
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
