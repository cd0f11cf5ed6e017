import os
import sys
from pathlib import Path

os.environ["ARMIK_COMPILE"] = "off"
sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "armik_ros" / "test"))  # for dds
