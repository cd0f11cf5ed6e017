# One way for the arm to reach a target.

string label               # unique within a reply, such as shoulder_front/elbow_up/wrist_unflipped
float64[] positions        # rad or m, in the order of the reply's joint_names
float64 position_error     # m
float64 orientation_error  # rad, including the parts of the orientation that were not matched
bool singular
