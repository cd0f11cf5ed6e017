from glob import glob

from setuptools import setup

setup(
    name="armik_bringup",
    version="0.1.0",
    description="Launch files and controller settings for armik.",
    maintainer="Armik maintainers",
    maintainer_email="maintainers@users.noreply.armik.example",
    license="Apache-2.0",
    packages=["armik_bringup"],
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/armik_bringup"]),
        ("share/armik_bringup", ["package.xml"]),
        ("share/armik_bringup/config", sorted(glob("config/*.yaml"))),
        ("share/armik_bringup/launch", sorted(glob("launch/*.launch.py"))),
    ],
    extras_require={"test": ["pytest"]},
)
