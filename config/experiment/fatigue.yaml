# @package _global_
defaults:
  - override /data: fatigue
  - override /clean: fatigue
  - override /label: fatigue
  - override /features: stride_shape
  - override /rule: halves
  - override /learner: beyond_pace
  - override /evaluate: fatigue

about:
  study: fatigue
  title: Fatigue from strides that grow less regular than their pace explains
  question: Was the runner fresh or fatigued at each stride?
  caveats:
    - This is no medical device. It calls a stretch fatigued if its strides are less regular than their pace explains. That fatigue is the cause is unproven.
    - These files are no evidence. Each is one fatigued run and then one fresh run, so the simple rule "the first half is fatigued" does about as well as the model. Only the stage "mixture" does not assume that a state lasts.
    - The method was worked out on these same two runners, so the score is optimistic.

label:
  ticks: {paces: 0.2}

evaluate:
  figures:
    convergence: {step: mixture}

simulated:
  about:
    caveats: [This is no medical device.]
