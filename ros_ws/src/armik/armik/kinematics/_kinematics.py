from armik.kinematics._forward_kinematics import ForwardKinematics


class Kinematics(ForwardKinematics):
    pass
