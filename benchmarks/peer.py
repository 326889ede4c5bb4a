"""LibEMG's filter, RMS and LDA on a 252 ms window of 32 channels. Prints each decision's seconds.

It runs in an environment of its own, which `make bench` sets up.
"""

import time

import numpy as np
from libemg.emg_predictor import EMGClassifier
from libemg.feature_extractor import FeatureExtractor
from libemg.filtering import Filter

WINDOW, STEP, CHANNELS, DECISIONS, FRAME_S = 504, 18, 32, 500, 0.009

random = np.random.default_rng(0)
filters, extractor, classifier = Filter(2000), FeatureExtractor(), EMGClassifier("LDA")
filters.install_filters({"name": "bandpass", "cutoff": [10, 500], "order": 2})
filters.install_filters({"name": "notch", "cutoff": 50, "bandwidth": 5})
labels = np.arange(500) % 5
training = {"RMS": random.random((500, CHANNELS)) + labels[:, None]}
classifier.fit({"training_features": training, "training_labels": labels})

signal, times_s = random.normal(0, 20, (WINDOW + STEP * DECISIONS, CHANNELS)), []
for start in range(0, STEP * DECISIONS, STEP):
    time.sleep(FRAME_S - time.monotonic() % FRAME_S)
    began_s = time.perf_counter()
    window = filters.filter(signal[start : start + WINDOW])
    classifier.run(extractor.extract_features(["RMS"], window.T[None]))
    times_s.append(time.perf_counter() - began_s)
print("\nseconds:", *times_s)
