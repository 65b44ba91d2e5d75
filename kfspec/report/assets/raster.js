// Draws triangles with a depth buffer. Shapes of a robot run through one another, so no order of
// painting them would be right.

const NEAR = 0.02; // m
const STRIDE = 4; // numbers for each vertex: x, y, depth and brightness

class Raster {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.nearness = new Float32Array(width * height); // grows towards the viewer
    this.image = new ImageData(width, height);
    this.pixels = this.image.data;
  }

  /** Fills the triangle whose vertices, in pixels, start at a, b and c of v. `paint` is RGBA. */
  triangle(v, a, b, c, paint) {
    let top = a, middle = b, bottom = c, other;
    if (v[top + 1] > v[middle + 1]) (other = top), (top = middle), (middle = other);
    if (v[middle + 1] > v[bottom + 1]) (other = middle), (middle = bottom), (bottom = other);
    if (v[top + 1] > v[middle + 1]) (other = top), (top = middle), (middle = other);
    const x0 = v[top], y0 = v[top + 1];
    const x1 = v[middle] - x0, y1 = v[middle + 1] - y0;
    const x2 = v[bottom] - x0, y2 = v[bottom + 1] - y0;
    const area = x1 * y2 - x2 * y1;
    const firstRow = Math.max(Math.ceil(y0), 0);
    const endRow = Math.min(Math.ceil(y0 + y2), this.height);
    if (!area || !(firstRow < endRow)) return;

    const z0 = v[top + 2], z1 = v[middle + 2] - z0, z2 = v[bottom + 2] - z0;
    const l0 = v[top + 3], l1 = v[middle + 3] - l0, l2 = v[bottom + 3] - l0;
    const zByX = (z1 * y2 - z2 * y1) / area, zByY = (z2 * x1 - z1 * x2) / area;
    const lByX = (l1 * y2 - l2 * y1) / area, lByY = (l2 * x1 - l1 * x2) / area;
    const { width, nearness, pixels } = this;
    for (let row = firstRow; row < endRow; row++) {
      const y = row - y0;
      const long = (x2 * y) / y2;
      const short = y < y1 ? (x1 * y) / y1 : x1 + ((x2 - x1) * (y - y1)) / (y2 - y1);
      const end = Math.min(Math.ceil(x0 + Math.max(long, short)), width);
      for (let column = Math.max(Math.ceil(x0 + Math.min(long, short)), 0); column < end; column++) {
        const x = column - x0, i = row * width + column;
        const z = z0 + zByX * x + zByY * y;
        if (z <= nearness[i]) continue;
        nearness[i] = z;
        if (!paint) continue;
        const light = l0 + lByX * x + lByY * y;
        pixels[4 * i] = paint[0] * light;
        pixels[4 * i + 1] = paint[1] * light;
        pixels[4 * i + 2] = paint[2] * light;
        pixels[4 * i + 3] = paint[3];
      }
    }
  }

  /** Takes vertices from a camera's axes (right, down, ahead) to pixels. */
  project(from, to, end, focal) {
    for (let i = 0; i < end; i += STRIDE) {
      const nearness = 1 / from[i + 2];
      to[i] = this.width / 2 + focal * from[i] * nearness;
      to[i + 1] = this.height / 2 + focal * from[i + 1] * nearness;
      to[i + 2] = nearness;
      to[i + 3] = from[i + 3];
    }
  }

  /** Draws a solid in perspective. `seen` holds its vertices in the camera's axes. */
  solid({ faces, points, twoSided }, seen, spare, focal, paint) {
    this.project(seen, spare, (points.length / 3) * STRIDE, focal);
    for (let i = 0; i < faces.length; i += 3) {
      const a = STRIDE * faces[i], b = STRIDE * faces[i + 1], c = STRIDE * faces[i + 2];
      if (Math.min(seen[a + 2], seen[b + 2], seen[c + 2]) < NEAR) {
        this.clipped([a, b, c].map((at) => seen.slice(at, at + STRIDE)), focal, paint);
      } else if (twoSided || facesViewer(spare, a, b, c)) {
        this.triangle(spare, a, b, c, paint);
      }
    }
  }

  /** Draws what is ahead of the camera, of a triangle that reaches behind it. */
  clipped(corners, focal, paint) {
    const kept = [];
    corners.forEach((from, i) => {
      const to = corners[(i + 1) % 3];
      if (from[2] >= NEAR) kept.push(...from);
      if (from[2] >= NEAR !== to[2] >= NEAR) {
        kept.push(...plus(from, times(minus(to, from), (NEAR - from[2]) / (to[2] - from[2]))));
      }
    });
    const v = Float64Array.from(kept);
    this.project(v, v, v.length, focal);
    for (let i = 2 * STRIDE; i < v.length; i += STRIDE) this.triangle(v, 0, i - STRIDE, i, paint);
  }

  /** How much of the point (x, y), at that nearness, is hidden: from 0 to 1, with soft edges. */
  hidden(x, y, z) {
    const { width, nearness } = this;
    if (!(x >= 0 && y >= 0 && x < width - 1 && y < this.height - 1)) return 0;
    const column = x | 0, row = y | 0, i = row * width + column;
    const across = x - column, down = y - row;
    const upper = (nearness[i] > z) * (1 - across) + (nearness[i + 1] > z) * across;
    const lower = (nearness[i + width] > z) * (1 - across) + (nearness[i + width + 1] > z) * across;
    return upper * (1 - down) + lower * down;
  }
}

function facesViewer(v, a, b, c) {
  return (v[b] - v[a]) * (v[c + 1] - v[a + 1]) < (v[c] - v[a]) * (v[b + 1] - v[a + 1]);
}
