from glob import glob

from setuptools import setup

setup(
    name="armik_description",
    version="0.1.0",
    description="xacro for armik's built-in arms, and RViz configurations",
    license="Apache-2.0",
    maintainer="Armik maintainers",
    maintainer_email="maintainers@users.noreply.armik.example",
    packages=[],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/armik_description"]),
        ("share/armik_description", ["package.xml"]),
        ("share/armik_description/urdf", sorted(glob("urdf/*.xacro"))),
        ("share/armik_description/rviz", sorted(glob("rviz/*.rviz"))),
    ],
    extras_require={"test": ["pytest"]},
    zip_safe=False,
)
