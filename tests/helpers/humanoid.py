"""A plain humanoid of any size, as a URDF."""

# Each link: name, parent, joint axis, offset, range, share of the mass, and box with its centre.
# Lengths are shares of the height.
_LIMB = (
    ("hip_yaw", "pelvis", "0 0 1", (0, 0.055, -0.03), (-0.8, 0.8), 0.01, None),
    ("hip_roll", "hip_yaw", "1 0 0", (0, 0, 0), (-0.6, 0.6), 0.01, None),
    ("thigh", "hip_roll", "0 1 0", (0, 0, 0), (-2, 0.8), 0.1, ((0.06, 0.06, 0.2), (0, 0, -0.12))),
    ("shank", "thigh", "0 1 0", (0, 0, -0.24), (0, 2.4), 0.05, ((0.05, 0.05, 0.2), (0, 0, -0.12))),
    ("ankle", "shank", "0 1 0", (0, 0, -0.24), (-1, 0.8), 0.005, None),
    (
        "foot",
        "ankle",
        "1 0 0",
        (0, 0, 0),
        (-0.4, 0.4),
        0.015,
        ((0.14, 0.06, 0.02), (0.02, 0, -0.03)),
    ),
    ("arm", "pelvis", "0 1 0", (0, 0.13, 0.3), (-2, 2), 0.03, ((0.04, 0.04, 0.15), (0, 0, -0.08))),
    (
        "forearm",
        "arm",
        "0 1 0",
        (0, 0, -0.17),
        (-2, 0.5),
        0.02,
        ((0.03, 0.03, 0.15), (0, 0, -0.08)),
    ),
)


def humanoid_urdf(mass, height):
    def scaled(vector):
        return " ".join(f"{entry * height:.6g}" for entry in vector)

    def link(name, share, box):
        size, centre = box or ((0.04, 0.04, 0.04), (0, 0, 0))
        x, y, z = (mass * share * (edge * height) ** 2 / 12 for edge in size)
        origin = f'<origin xyz="{scaled(centre)}"/>'
        shape = f'<collision>{origin}<geometry><box size="{scaled(size)}"/></geometry></collision>'
        return (
            f'<link name="{name}"><inertial>{origin}<mass value="{mass * share}"/>'
            f'<inertia ixx="{y + z}" iyy="{x + z}" izz="{x + y}" ixy="0" ixz="0" iyz="0"/>'
            f"</inertial>{shape if box else ''}</link>"
        )

    parts = [link("pelvis", 0.52, ((0.11, 0.18, 0.34), (0, 0, 0.18)))]
    for side, sign in (("left", 1), ("right", -1)):
        for name, parent, axis, (x, y, z), (lower, upper), share, box in _LIMB:
            above = parent if parent == "pelvis" else f"{side}_{parent}"
            parts += [
                link(f"{side}_{name}", share, box),
                f'<joint name="{side}_{name}" type="revolute"><parent link="{above}"/>'
                f'<child link="{side}_{name}"/><origin xyz="{scaled((x, sign * y, z))}"/>'
                f'<axis xyz="{axis}"/><limit lower="{lower}" upper="{upper}" '
                f'effort="{2 * mass * height}" velocity="10"/></joint>',
            ]
    return '<robot name="humanoid">\n' + "\n".join(parts) + "\n</robot>\n"
