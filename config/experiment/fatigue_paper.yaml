# @package _global_
defaults:
  - override /data: fatigue
  - override /clean: fatigue
  - override /label: fatigue
  - override /features: peak_gap
  - override /rule: halves
  - override /learner: two_states
  - override /evaluate: fatigue

about:
  study: fatigue
  title: Fatigue from the time between a step's two highest peaks
  question: Was the runner fresh or fatigued at each stride?
  caveats:
    - This is no medical device. It finds a change in the stride, and calls the less regular state fatigued. A change of pace can pass for that.
    - These files are no evidence. Each is one fatigued run and then one fresh run, so the simple rule "the first half is fatigued" beats the model. Only the stage "mixture" does not assume that a state lasts.

simulated:
  about:
    published:
      value: 0.99
      source: the author's figure on test data, which was not from patients
    caveats: [This is no medical device.]
