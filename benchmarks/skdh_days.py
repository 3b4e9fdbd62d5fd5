"""The rival's side of `days.py`: calibration, wear, sleep and intensity, without steps.

It runs in an environment of its own, which has scikit-digital-health.
"""

import sys

from skdh import Pipeline, activity, io, preprocessing, sleep

if __name__ == "__main__":
    path, pipeline = sys.argv[1], Pipeline()
    pipeline.add(io.ReadCwa() if path.endswith(".cwa") else io.ReadBin())
    pipeline.add(preprocessing.GetDayWindowIndices(bases=[0, 12], periods=[24, 24]))
    pipeline.add(preprocessing.CalibrateAccelerometer(min_hours=12))
    pipeline.add(preprocessing.AccelThresholdWearDetection())
    # Its own test of wear in sleep needs a temperature.
    rule = sleep.Sleep(internal_wear_temp_thresh=-1000.0, min_day_hours=1)
    pipeline.add(rule, save_file="skdh_nights.csv")
    levels = activity.ActivityLevelClassification(min_wear_time=1)
    pipeline.add(levels, save_file="skdh_days.csv")
    pipeline.run(file=path)
