"use strict";
// Vectors, and the triangles of each kind of shape.

const SIDES = 20; // of a circle
const RINGS = 5; // from the equator to a pole

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const minus = (a, b) => a.map((x, i) => x - b[i]);
const plus = (a, b) => a.map((x, i) => x + b[i]);
const times = (a, k) => a.map((x) => x * k);
const unit = (a) => times(a, 1 / (Math.hypot(...a) || 1));
const cross = (a, b) => [
  a[1] * b[2] - a[2] * b[1],
  a[2] * b[0] - a[0] * b[2],
  a[0] * b[1] - a[1] * b[0],
];
const clamp = (x, low, high) => Math.min(Math.max(x, low), high);
const rotate = (R, v) => R.map((row) => dot(row, v));

/** The rows of a rotation, from a quaternion (w, x, y, z) of any length. */
function rotation(quaternion) {
  const [w, x, y, z] = unit(quaternion);
  return [
    [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
    [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
    [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
  ];
}

/** Turns a profile of [radius, z, normal's radius, normal's z], bottom first, about z. */
function lathe(profile) {
  const surface = { points: [], normals: [], faces: [] };
  profile.forEach(([radius, z, outward, upward], ring) => {
    for (let side = 0; side < SIDES; side++) {
      const angle = (2 * Math.PI * side) / SIDES;
      const [x, y] = [Math.cos(angle), Math.sin(angle)];
      surface.points.push([radius * x, radius * y, z]);
      surface.normals.push([outward * x, outward * y, upward]);
      const [a, b] = [ring * SIDES + side, ring * SIDES + ((side + 1) % SIDES)];
      if (ring) surface.faces.push(a - SIDES, b - SIDES, b, a - SIDES, b, a);
    }
  });
  return surface;
}

/** The bottom (-1) or top (1) half of a ball's profile, centred at height z. */
function dome(radius, z, half) {
  return Array.from({ length: RINGS + 1 }, (_, ring) => {
    const angle = (Math.PI / 2) * (ring / RINGS + Math.min(half, 0));
    const [outward, upward] = [Math.cos(angle), Math.sin(angle)];
    return [radius * outward, z + radius * upward, outward, upward];
  });
}

/** Flat faces, from the corners of triangles. */
function faceted(points) {
  const normals = points.map((_, i) => {
    const [a, b, c] = points.slice(i - (i % 3), i - (i % 3) + 3);
    return unit(cross(minus(b, a), minus(c, a)));
  });
  return { points, normals, faces: points.map((_, i) => i) };
}

const SURFACES = {
  sphere: ({ size: [r] }) => SURFACES.ellipsoid({ size: [r, r, r] }),
  capsule: ({ size: [r, h] }) => lathe([...dome(r, -h, -1), ...dome(r, h, 1)]),
  cylinder: ({ size: [r, h] }) =>
    lathe([[0, -h, 0, -1], [r, -h, 0, -1], [r, -h, 1, 0], [r, h, 1, 0], [r, h, 0, 1], [0, h, 0, 1]]),
  ellipsoid({ size }) {
    const ball = lathe([...dome(1, 0, -1), ...dome(1, 0, 1).slice(1)]);
    return {
      points: ball.points.map((point) => point.map((x, i) => x * size[i])),
      normals: ball.normals.map((normal) => unit(normal.map((x, i) => x / size[i]))),
      faces: ball.faces,
    };
  },
  box({ size }) {
    // Bit i of a corner's number is its side along axis i.
    const corner = (n) => size.map((half, i) => (n & (1 << i) ? half : -half));
    const sides = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];
    return faceted(sides.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]).map(corner));
  },
  mesh(shape, meshes) {
    const { vertices, faces } = meshes[shape.mesh];
    return faceted(Array.from(faces, (i) => [...vertices.subarray(3 * i, 3 * i + 3)]));
  },
};

/** A shape's triangles in the frame of its body. */
function solidOf(shape, meshes) {
  const { points, normals, faces } = SURFACES[shape.kind](shape, meshes);
  const R = rotation(shape.quaternion);
  return {
    body: shape.body,
    color: shape.color.map((part) => 22 + 225 * part), // black still shows its form
    isFlat: shape.kind === "mesh" || shape.kind === "box",
    halfLength: Math.max(...shape.size),
    twoSided: shape.kind === "mesh",
    points: Float32Array.from(points.flatMap((point) => plus(rotate(R, point), shape.position))),
    normals: Float32Array.from(normals.flatMap((normal) => rotate(R, normal))),
    faces: Uint32Array.from(faces),
  };
}
