// Perceived regions and chosen footholds, as glass over the true ground.

// As `KINDS` in footing.py. A lift, in m, puts one over another that lies in the same plane.
const FOOTING_KINDS = [
  { name: "perceived ground", color: [22, 163, 74], opacity: 70, lift: 0 },
  { name: "obstacle", color: [220, 38, 38], opacity: 110, lift: 0 },
  { name: "planned foothold", color: [245, 158, 11], opacity: 190, lift: 0.008 },
  { name: "foothold at touchdown", color: [37, 99, 235], opacity: 190, lift: 0.004 },
];
const SUNK = 0.02; // m under the true ground, down to which a polygon still shows
const OUTLINE = 0.012; // m wide

class Footing {
  constructor(polygons) {
    this.polygons = polygons;
  }

  /** The kinds that the run has, each with a patch of its colour. */
  legend() {
    const present = FOOTING_KINDS.filter((_, kind) => this.polygons.kinds.includes(kind));
    const entries = present.flatMap(({ name, color }) => {
      const patch = element("span", {}, " ■ ");
      patch.style.color = `rgb(${color})`;
      return [patch, `${name} `];
    });
    return element("p", { className: "hint" }, ...entries);
  }

  /** Blends those of time t into a finished picture, where nothing hides them. */
  draw(t, picture, camera) {
    const { width, height, nearness, pixels } = picture;
    if (this.glass?.width !== width || this.glass.height !== height) this.glass = new Raster(width, height);
    const { glass } = this;
    glass.nearness.fill(0);
    const { kinds, starts, ends, counts, corners } = this.polygons;
    for (let i = 0, at = 0; i < kinds.length; at += 3 * counts[i++]) {
      if (starts[i] > t || ends[i] <= t) continue;
      const points = Array.from({ length: counts[i] }, (_, k) => [...corners.subarray(at + 3 * k, at + 3 * k + 3)]);
      this.drawPolygon(points, FOOTING_KINDS[kinds[i]], camera);
    }
    const [right, down, ahead] = camera.axes.map((axis) => axis[2]);
    for (let row = 0, i = 0; row < height; row++) {
      for (let column = 0; column < width; column++, i++) {
        if (!glass.nearness[i]) continue;
        const sinking = ahead + (right * (column - width / 2) + down * (row - height / 2)) / camera.focal;
        const behind = nearness[i] ? 1 / glass.nearness[i] - 1 / nearness[i] : 0;
        if (behind * Math.max(Math.abs(sinking), 0.2) > SUNK) continue;
        const share = glass.pixels[4 * i + 3] / 255;
        for (let k = 4 * i; k < 4 * i + 3; k++) pixels[k] += share * (glass.pixels[k] - pixels[k]);
      }
    }
  }

  drawPolygon(points, { color, opacity, lift }, camera) {
    const triangle = (corners, raised, paint) => {
      const seen = corners.map((p) => [...rotate(camera.axes, minus(plus(p, [0, 0, raised]), camera.origin)), 1]);
      this.glass.clipped(seen, camera.focal, paint);
    };
    points.forEach((a, i) => {
      const b = points[(i + 1) % points.length];
      if (i && i < points.length - 1) triangle([points[0], a, b], lift, [...color, opacity]);
      const inwards = times(unit(cross([0, 0, 1], minus(b, a))), OUTLINE);
      const [c, d] = [plus(b, inwards), plus(a, inwards)];
      for (const half of [[a, b, c], [a, c, d]]) triangle(half, lift + 0.002, [...color, 230]);
    });
  }
}
