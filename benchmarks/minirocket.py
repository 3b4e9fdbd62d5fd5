"""aeon's MiniRocket classifier as it comes, fold by fold: `python minirocket.py IN.npz OUT.npy`.

It imports nothing of wearlab, so it runs in an environment that has aeon's own pins.
"""

import sys

import numpy as np
from aeon.classification.convolution_based import MiniRocketClassifier

if __name__ == "__main__":
    given = np.load(sys.argv[1])
    windows, truth, folds = given["windows"], given["truth"], given["folds"]
    answers = np.empty_like(truth)
    for held_out in (folds == fold for fold in np.unique(folds)):
        # Its kernels add channels up, so those in small units would go unheard.
        scaled = windows / (windows[~held_out].std(axis=(0, 2), keepdims=True) + 1e-9)
        model = MiniRocketClassifier(random_state=0).fit(scaled[~held_out], truth[~held_out])
        answers[held_out] = model.predict(scaled[held_out])
    np.save(sys.argv[2], answers)
