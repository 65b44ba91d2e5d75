"""Parts of small URDFs."""

LIMIT = '<limit lower="-2" upper="2" effort="50" velocity="9"/>'


def robot(*parts):
    return f'<robot name="it" xmlns:xacro="http://ros.org/wiki/xacro">{"".join(parts)}</robot>'


def link(name, mass=1, moment=0.01, shapes="", centre="0.1 0 0"):
    moments = [moment] * 3 if isinstance(moment, float) else moment
    inertia = '<inertia ixx="{}" iyy="{}" izz="{}" ixy="0" ixz="0" iyz="0"/>'.format(*moments)
    inertial = f'<inertial><origin xyz="{centre}"/><mass value="{mass}"/>{inertia}</inertial>'
    return f'<link name="{name}">{inertial * bool(mass)}{shapes}</link>'


def joint(name, parent, child, more=LIMIT, kind="revolute", at="0.2 0 0", axis="0 0 1"):
    ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{at}"/>'
    along = f'<axis xyz="{axis}"/>' * bool(axis)
    return f'<joint name="{name}" type="{kind}">{ends}{along}{more}</joint>'


def shape(geometry, at="0 0 0", tag="collision", rpy="0 0 0"):
    return f'<{tag}><origin xyz="{at}" rpy="{rpy}"/><geometry>{geometry}</geometry></{tag}>'
