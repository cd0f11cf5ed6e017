"""Where things stand in the flat buffers that the solver's kernels share.

``plan`` holds what is constant for an arm and a kind of request. ``work`` holds one call's target,
seed and solutions. A closed form writes its branches to a buffer of candidates.
"""

import math

TAU = 2.0 * math.pi
EXACT = 1e-9  # m and rad: a solution that closes this well is exact

# Families.
SEARCH, PLANAR, YAW_PLANAR, SPHERICAL_WRIST, THREE_PARALLEL = range(5)
COUPLED_SPHERICAL, COUPLED_PARALLEL, ELIMINATION = range(5, 8)

# Tasks: what is matched besides the position.
POSITION, AXIS, POSE, HEADING, PITCH, ROLL, PITCH_ROLL = range(7)

# What follows the links of a planar chain.
NO_END, ROLL_END, HEADING_END, SLIDE_END = range(4)

# plan: the request.
FAMILY, TASK, POSITION_TOLERANCE, ANGLE_TOLERANCE, ANGLE_WEIGHT, SEEDED, CAPACITY = range(7)
WANTED = 7  # how many solutions a redundant arm is asked for; 0 where there are finitely many
POLISH = 8  # whether the closed form only comes near
SKEW = 9  # how far the arm is from its ideal, relative to its size; 0 if not at all
GATE = 10  # a branch is given up when its miss, times its conditioning, is more than this
MERGE, WRIST_MERGE = 11, 12  # roots this close to meeting are one; negative keeps them that apart
SIZE, OUTER_REACH, INNER_REACH, REACH_CENTRE = 13, 14, 15, 16

# plan: the ideal arm. See `_geometry` for the frames.
FRAME, ORIGIN, TOOL_POINT, TOOL_AXIS, TOOL_SIDE = 19, 28, 31, 34, 37
SIN_TWIST, COS_TWIST, LATERAL, NORMAL_SIGN = range(40, 44)
SHOULDER_X, SHOULDER_Y, LINK1, LINK2, LINK3_X, LINK3_Y, LINKS, END, POINTING = range(44, 53)
SIN_ALPHA, COS_ALPHA, SIN_BETA, COS_BETA, NARROW, WIDE, SIN_NARROW, SIN_WIDE, FLIP = range(53, 62)
WRIST_FRAME = 62
PARTS = 71  # the label's parts that apply, as a code
FREE_JOINTS = 72  # the joint that a shoulder, an elbow and a wrist singularity each set free
TO_JOINTS, TO_ANGLES, MAP_ROW = 75, 117, 7  # six rows of six factors and a constant, each
COUPLED = 159  # four vectors
FORMS, MAX_FORMS = 171, 4
# How far the tolerance and the skew can move the wrist point (m), the tool's axes, and a root.
POINT_SLACK, ANGLE_SLACK, ROOT_SLACK = 175, 176, 177
FRAME_TURNED = 178  # 0 where FRAME is the identity
RIGHT_ANGLED = 179  # whether the flipped wrist is the other one, turned by half

# plan: a record for each joint.
BOUNDS, BOUND_SIZE = 180, 6
LOWER, UPPER, TURNS, STRIDE = range(4)
SIGN, ZERO_OFFSET = 4, 5  # on a six-joint arm, from the ideal arm's angle to the joint

# work: a header, the seed, the turn that each joint is wrapped into, then a row for each
# solution: its joints, then these.
COUNT, COMPLETE, BRANCHES, TARGET, SEED = 0, 1, 2, 4, 16
CODE, CLOSES, RANK, ROW_EXTRA = range(4)

# A code has two bits for each part of the label: 1 and 2 are its signs, 3 is singular.
SHOULDER, ELBOW, WRIST = 1, 4, 16
SINGULAR, ALL_PARTS = 3, 63
FREE_SHIFT = 6  # a candidate's flags are its code and, above that, the parts with a free joint

# A candidate: six joints, then these.
FLAGS = 6
MISS = 7  # how far out of reach, relative to the size
OUTSIDE = 8  # how far past a limit
CONDITION = 9  # the product of the singularity factors
CANDIDATE_SIZE = 10
CANDIDATES_SIZE = 16 * CANDIDATE_SIZE
