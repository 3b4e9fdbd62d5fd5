# @package _global_
defaults:
  - override /data: fatigue
  - override /clean: fatigue
  - override /label: fatigue
  - override /features: stride_shape
  - override /rule: halves
  - override /learner: two_states
  - override /evaluate: fatigue

about:
  study: fatigue
  title: Fatigue from the shape of the whole stride
  question: Was the runner fresh or fatigued at each stride?
  caveats:
    - This is no medical device. It finds a change in the stride, and calls the less regular state fatigued.
    - These files are no evidence. Each is one fatigued run and then one fresh run, so the simple rule "the first half is fatigued" beats the model. Only the step "mixture" ignores the order of the strides.
    - The method was worked out on these same two runners, so the score is optimistic.

learner:
  afterwards: {components: 5, blended: true, least_kept: 0.995}

simulated:
  about:
    caveats: [This is no medical device.]
