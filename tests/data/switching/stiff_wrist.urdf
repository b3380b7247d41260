<robot name="wrist"><link name="base"/>
<link name="flange"><inertial><origin xyz="0 0.001 0"/><mass value="1"/><inertia ixx="1e-6" iyy="1e-6" izz="1e-6" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="j" type="continuous"><parent link="base"/><child link="flange"/><axis xyz="-1 0 0"/><dynamics friction="1"/></joint></robot>
