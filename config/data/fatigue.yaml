# Two runners' strides, fatigued and fresh.
# It has no download: put the tables of strides into fatigue/ in the data folder.
name: fatigue
source:
  _target_: wearlab.datasets.strides.StrideTables
twin:
  _target_: wearlab.datasets.simulated.gait.TiringRunners
any_gravity: true
own:
  about: {published: null, caveats: [This is no medical device.]}
