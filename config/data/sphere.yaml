# Ten people's daily activities in a smart home.
name: sphere
# The Bristol release. The DrivenData one, which published scores refer to, has no open address.
url: https://data.bris.ac.uk/datasets/8gccwpx47rav19vk8x4xapcog/8gccwpx47rav19vk8x4xapcog.zip
source:
  _target_: wearlab.datasets.sphere.Sphere
reader:
  _target_: wearlab.datasets.sphere.Sphere
twin:
  _target_: wearlab.datasets.simulated.house.House
submission: true
