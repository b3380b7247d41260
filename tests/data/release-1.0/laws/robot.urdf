<?xml version="1.0"?>
<robot name="robot">
  <link name="base"/>
  <link name="arm">
    <inertial>
      <origin xyz="0.2 0 0"/>
      <mass value="2"/>
      <inertia ixx="0.01" iyy="0.03" izz="0.03" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <link name="hand">
    <inertial>
      <mass value="1"/>
      <inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
  </link>
  <joint name="shoulder" type="revolute">
    <parent link="base"/>
    <child link="arm"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.5" upper="0.1" effort="0" velocity="0"/>
    <dynamics damping="2" friction="0.5"/>
  </joint>
  <joint name="reach" type="prismatic">
    <parent link="arm"/>
    <child link="hand"/>
    <origin xyz="0.4 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-0.1" upper="0.0005" effort="0" velocity="0"/>
    <dynamics friction="0.6"/>
  </joint>
</robot>
