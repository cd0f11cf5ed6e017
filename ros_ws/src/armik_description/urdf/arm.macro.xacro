<?xml version="1.0"?>
<!-- Builds a built-in arm from its table, the file that armik.load reads too. -->
<robot xmlns:xacro="http://www.ros.org/wiki/xacro">

  <xacro:macro name="armik_origin" params="row">
    <xacro:property name="rpy" value="${row.get('rpy', [0, 0, 0])}"/>
    <origin xyz="${row['xyz'][0]} ${row['xyz'][1]} ${row['xyz'][2]}" rpy="${rpy[0]} ${rpy[1]} ${rpy[2]}"/>
  </xacro:macro>

  <!-- A cylinder from one point to another, as a visual, a collision shape or the link's mass. -->
  <xacro:macro name="armik_part" params="part role link:=^ colours:=^ prefix:=^">
    <xacro:property name="at" value="${part.get('at', [0, 0, 0])}"/>
    <xacro:property name="start" value="${part['from']}"/>
    <xacro:property name="dx" value="${part['to'][0] - start[0]}"/>
    <xacro:property name="dy" value="${part['to'][1] - start[1]}"/>
    <xacro:property name="dz" value="${part['to'][2] - start[2]}"/>
    <xacro:property name="length" value="${sqrt(dx**2 + dy**2 + dz**2)}"/>
    <xacro:property name="radius" value="${part['radius']}"/>
    <xacro:element xacro:name="${role}">
      <origin xyz="${at[0] + start[0] + dx / 2} ${at[1] + start[1] + dy / 2} ${at[2] + start[2] + dz / 2}"
              rpy="0 ${atan2(hypot(dx, dy), dz)} ${atan2(dy, dx)}"/>
      <xacro:if value="${role == 'inertial'}">
        <xacro:property name="mass" value="${link['mass']}"/>
        <xacro:property name="across" value="${mass * (length**2 + (0 if link.get('thin') else 3 * radius**2)) / 12}"/>
        <mass value="${mass}"/>
        <inertia ixx="${across}" ixy="0" ixz="0" iyy="${across}" iyz="0" izz="${mass * radius**2 / 2}"/>
      </xacro:if>
      <xacro:unless value="${role == 'inertial'}">
        <geometry>
          <cylinder radius="${radius}" length="${length}"/>
        </geometry>
      </xacro:unless>
      <xacro:if value="${role == 'visual'}">
        <xacro:property name="rgb" value="${colours[part['colour']]}"/>
        <material name="${prefix}${part['colour']}">
          <color rgba="${rgb[0]} ${rgb[1]} ${rgb[2]} 1"/>
        </material>
      </xacro:if>
    </xacro:element>
  </xacro:macro>

  <!-- xacro has no loops: each of the macros below takes the first of a list, then calls itself. -->
  <xacro:macro name="armik_parts" params="parts">
    <xacro:if value="${len(parts) > 0}">
      <xacro:armik_part part="${parts[0]}" role="visual"/>
      <xacro:if value="${parts[0].get('collides', True)}">
        <xacro:armik_part part="${parts[0]}" role="collision"/>
      </xacro:if>
      <xacro:armik_parts parts="${parts[1:]}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="armik_link" params="name table:=^ prefix:=^">
    <xacro:property name="link" value="${table['links'][name]}"/>
    <xacro:property name="colours" value="${table['colours']}"/>
    <link name="${prefix}${name}">
      <xacro:armik_part part="${link['parts'][0]}" role="inertial"/>
      <xacro:armik_parts parts="${link['parts']}"/>
    </link>
  </xacro:macro>

  <xacro:macro name="armik_chain" params="rows parent table:=^ prefix:=^">
    <xacro:if value="${len(rows) > 0}">
      <xacro:property name="row" value="${rows[0]}"/>
      <xacro:armik_link name="${row['child']}"/>
      <joint name="${prefix}${row['name']}" type="${'revolute' if 'lower' in row else 'continuous'}">
        <parent link="${prefix}${parent}"/>
        <child link="${prefix}${row['child']}"/>
        <xacro:armik_origin row="${row}"/>
        <axis xyz="${row['axis'][0]} ${row['axis'][1]} ${row['axis'][2]}"/>
        <xacro:if value="${'lower' in row}">
          <limit lower="${row['lower']}" upper="${row['upper']}" velocity="${row['velocity']}" effort="${row['effort']}"/>
        </xacro:if>
        <xacro:unless value="${'lower' in row}">
          <limit velocity="${row['velocity']}" effort="${row['effort']}"/>
        </xacro:unless>
      </joint>
      <xacro:armik_chain rows="${rows[1:]}" parent="${row['child']}"/>
    </xacro:if>
    <xacro:if value="${len(rows) == 0}">
      <link name="${prefix}tool0"/>
      <joint name="${prefix}tool0_joint" type="fixed">
        <parent link="${prefix}${parent}"/>
        <child link="${prefix}tool0"/>
        <xacro:armik_origin row="${table['tool']}"/>
      </joint>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="armik_interfaces" params="rows command:=^ prefix:=^">
    <xacro:if value="${len(rows) > 0}">
      <joint name="${prefix}${rows[0]['name']}">
        <command_interface name="${command}"/>
        <state_interface name="position">
          <param name="initial_value">${rows[0]['home']}</param>
        </state_interface>
        <state_interface name="velocity">
          <param name="initial_value">0.0</param>
        </state_interface>
        <xacro:if value="${command == 'effort'}">
          <state_interface name="effort">
            <param name="initial_value">0.0</param>
          </state_interface>
        </xacro:if>
      </joint>
      <xacro:armik_interfaces rows="${rows[1:]}"/>
    </xacro:if>
  </xacro:macro>

  <xacro:macro name="armik_axes" params="rows prefix:=^">
    <xacro:if value="${len(rows) > 0}">
      <axis joint="${prefix}${rows[0]['name']}" home="${rows[0]['home']}" acceleration="${rows[0]['acceleration']}"/>
      <xacro:armik_axes rows="${rows[1:]}"/>
    </xacro:if>
  </xacro:macro>

  <!-- The links, the joints and ros2_control: for a robot of your own that carries this arm. -->
  <xacro:macro name="armik_arm" params="arm prefix:='' hardware_plugin:=mock_components/GenericSystem command:=position">
    <xacro:property name="tables" value="$(find armik)/arms"/>
    <xacro:property name="table" value="${xacro.load_yaml(tables + '/' + arm + '.yaml')}"/>
    <xacro:armik_link name="base_link"/>
    <xacro:armik_chain rows="${table['joints']}" parent="base_link"/>
    <ros2_control name="${prefix}${arm}" type="system">
      <hardware>
        <plugin>${hardware_plugin}</plugin>
        <xacro:if value="${hardware_plugin == 'mock_components/GenericSystem' and command == 'position'}">
          <param name="calculate_dynamics">true</param>
        </xacro:if>
      </hardware>
      <xacro:armik_interfaces rows="${table['joints']}"/>
    </ros2_control>
  </xacro:macro>

  <!-- The arm as a whole robot, with the arguments that every built-in takes. -->
  <xacro:macro name="armik_robot" params="arm">
    <xacro:arg name="prefix" default=""/>
    <xacro:arg name="hardware_plugin" default="mock_components/GenericSystem"/>
    <xacro:arg name="command_interface" default="position"/>
    <xacro:property name="prefix" value="$(arg prefix)"/>
    <xacro:property name="tables" value="$(find armik)/arms"/>
    <xacro:property name="table" value="${xacro.load_yaml(tables + '/' + arm + '.yaml')}"/>
    <xacro:armik_arm arm="${arm}" prefix="${prefix}" hardware_plugin="$(arg hardware_plugin)" command="$(arg command_interface)"/>
    <armik gravity="${table['gravity'][0]} ${table['gravity'][1]} ${table['gravity'][2]}" tip="${prefix}tool0">
      <xacro:armik_axes rows="${table['joints']}"/>
    </armik>
  </xacro:macro>
</robot>
