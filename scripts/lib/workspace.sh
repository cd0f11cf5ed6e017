# shellcheck shell=bash
# Sourced by the scripts. `enter_workspace GROUP...` finds a ROS 2, installs the named groups of
# scripts/requirements, builds what has changed, and leaves this shell in the result. It exports:
#   ARMIK_ROS        system, wheels, or none (the core alone)
#   ARMIK_WORKSPACE  the folder with the environment and colcon's build, install and log

ARMIK_ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd -P)

fail() {
  echo "armik: $*" >&2
  exit 2
}

# ROS's setup files read variables that are not set.
source_leniently() {
  set +u
  # shellcheck disable=SC1090
  source "$1"
  set -u
}

find_ros() {
  [[ -z ${ARMIK_ROS:-} || $ARMIK_ROS == system ]] || return 0
  if [[ -z ${ROS_DISTRO:-} || -z ${AMENT_PREFIX_PATH:-} ]]; then
    local setup
    for setup in /opt/ros/{"${ROS_DISTRO:-humble}",humble,jazzy,*}/local_setup.bash; do
      if [[ -f $setup && -d ${setup%/*}/share/rclpy ]]; then
        source_leniently "$setup"
        break
      fi
    done
  fi
  if [[ -n ${ROS_DISTRO:-} && -n ${AMENT_PREFIX_PATH:-} ]]; then
    ARMIK_ROS=system
  elif [[ -n ${ARMIK_ROS:-} ]]; then
    fail "ARMIK_ROS=system, but no ROS 2 is sourced or under /opt/ros."
  fi
}

# Prints the first Python that suits: one that imports the installed rclpy, or one that has wheels.
find_python() {
  local check python candidates=(python3 /usr/bin/python3 python3.{13,12,11,10})
  [[ -z ${ARMIK_VERSIONS:-} ]] || candidates=(python3.10 "$HOME"/.pyenv/versions/3.10.*/bin/python)
  [[ -z ${ARMIK_PYTHON:-} ]] || candidates=("$ARMIK_PYTHON")
  local checks=('assert (3, 10) <= sys.version_info < (3, 14)' 'assert sys.version_info >= (3, 10)')
  [[ ${ARMIK_ROS:-} != system ]] || checks=('import rclpy.impl.implementation_singleton')
  for check in "${checks[@]}"; do
    for python in "${candidates[@]}"; do
      "$python" -c "import sys; $check; print(sys.executable)" 2>/dev/null && return
    done
  done
  [[ ${ARMIK_ROS:-} != system ]] || fail "none of ${candidates[*]} can import the rclpy of ROS 2" \
    "$ROS_DISTRO. Name its Python in ARMIK_PYTHON, or set ARMIK_ROS=wheels."
  fail "Python 3.10 or later is needed, and ${candidates[*]} gave none." \
    "On Debian or Ubuntu: sudo apt install python3 python3-venv"
}

keep_on_localhost() {
  [[ ${ARMIK_NETWORK:-0} == 0 ]] || return 0
  if [[ $ARMIK_ROS == system && $ROS_DISTRO == humble ]]; then
    export ROS_LOCALHOST_ONLY=1
    # Humble's Cyclone DDS then lets only ten processes into a domain, and two arms need more.
    local more='<Discovery><MaxAutoParticipantIndex>60</MaxAutoParticipantIndex></Discovery>'
    export CYCLONEDDS_URI=${CYCLONEDDS_URI:-$more}
  else
    export ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST
  fi
}

enter_workspace() {
  local python settings
  find_ros
  python=$(find_python) || exit
  settings=$(ARMIK_ROS=${ARMIK_ROS:-} "$python" "$ARMIK_ROOT/scripts/lib/prepare.py" "$@") || exit
  eval "$settings"
  [[ $ARMIK_ROS == none ]] || source_leniently "$ARMIK_WORKSPACE/install/local_setup.bash"
  # The sources come first, so that an edit needs no rebuild.
  local src=$ARMIK_ROOT/ros_ws/src
  export PYTHONPATH=$src/armik:$src/armik_ros${PYTHONPATH:+:$PYTHONPATH}
  keep_on_localhost
}
