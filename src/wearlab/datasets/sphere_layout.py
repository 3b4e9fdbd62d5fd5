"""The names that the SPHERE challenge's files use."""

ACTIVITIES = (
    *("a_ascend", "a_descend", "a_jump", "a_loadwalk", "a_walk"),
    *("p_bent", "p_kneel", "p_lie", "p_sit", "p_squat", "p_stand"),
    *("t_bend", "t_kneel_stand", "t_lie_sit", "t_sit_lie", "t_sit_stand"),
    *("t_stand_kneel", "t_stand_sit", "t_straighten", "t_turn"),
)
ROOMS = ("bath", "bed1", "bed2", "hall", "kitchen", "living", "stairs", "study", "toilet")
ACCESS_POINTS = ("Kitchen_AP", "Lounge_AP", "Upstairs_AP", "Study_AP")
CAMERAS = ("video_living_room", "video_kitchen", "video_hallway")
BOX_CHANNELS = (
    *(f"{point}_{axis}" for point in ("centre_2d", "bb_2d_br", "bb_2d_tl") for axis in "xy"),
    *(f"{point}_{axis}" for point in ("centre_3d", "bb_3d_brb", "bb_3d_flt") for axis in "xyz"),
)
WRIST_RATE_HZ = 20.0
PIR_RATE_HZ = 10
