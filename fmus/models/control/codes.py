"""The numbers that stand for states and modes on the controller's ports."""

IDLE, STANDBY, PRODUCTION = 0, 1, 2  # stack states
BYPASS, PREHEAT, RECOVERY = 0, 1, 2  # modes of the bidirectional exchanger
NO_PATH, INTRA_GROUP, INTER_GROUP = 0, 1, 2  # where standby heat comes from
NEVER = 1e12  # s, the start time of a stack with no start planned
