// The 3-D view: poses at a time, a camera that orbits and follows, light, shadows and the floor.

const SKY = [238, 242, 247];
const FLOOR = [216, 222, 230];
const SUN = unit([-0.12, -0.32, 1]); // towards it
const SUN_ACROSS = unit(cross(SUN, [1, 0, 0]));
const SUN_AXES = [SUN_ACROSS, cross(times(SUN, -1), SUN_ACROSS), SUN];
const SHADOW_PIXELS = 640;
const SHADOW_REACH = 3.5; // times the robot's radius
const FOCAL = 1.9; // times the picture's height
// What a pixel shows, kept as its alpha until the picture is finished.
const [PLAIN, TAKES_SHADOW, TERRAIN] = [255, 254, 253];
// Gives a scene without a floor a sense of direction. It hides nothing.
const BACKDROP = { position: [0, 0, 0], quaternion: [1, 0, 0, 0], isBackdrop: true };
const ORIGIN = { p: [0, 0, 0], R: rotation([1, 0, 0, 0]) };
const HOME_VIEW = { azimuth: -0.95, elevation: 0.24, zoom: 1 };
const GROUND_VIEW = { azimuth: -2.15, elevation: 0.5, zoom: 0.8 };

/** The last index of a sorted array whose entry is at most x; or 0. */
function indexAt(sorted, x) {
  let [low, high] = [0, sorted.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (sorted[middle] <= x) low = middle;
    else high = middle - 1;
  }
  return low;
}

class Viewport {
  constructor(canvas, animation, model) {
    Object.assign(this, { canvas, animation, footing: animation.footing && new Footing(animation.footing) });
    this.goHome();
    this.tiles = animation.radius > 0.25 ? 2 : 10; // in a metre
    this.planes = model.shapes.filter((shape) => shape.kind === "plane");
    this.solids = model.shapes
      .filter((shape) => shape.kind in SURFACES)
      .map((shape) => solidOf(shape, model.meshes));
    const most = this.solids.reduce((n, solid) => Math.max(n, solid.points.length / 3), 0);
    this.vertices = new Float64Array(most * STRIDE);
    this.spare = new Float64Array(most * STRIDE);
    this.shadows = new Raster(SHADOW_PIXELS, SHADOW_PIXELS);
  }

  goHome() {
    this.view = { ...(this.footing ? GROUND_VIEW : HOME_VIEW) };
  }

  orbit(across, down) {
    this.view.azimuth -= across;
    this.view.elevation = clamp(this.view.elevation + down, 0.02, 1.55);
  }

  zoom(factor) {
    this.view.zoom = clamp(this.view.zoom * factor, 0.1, 6);
  }

  /** The pose of each body and the point to look at, between the two nearest frames. */
  posesAt(t) {
    const { time, moving, still, positions, quaternions, focus } = this.animation;
    const before = indexAt(time, t);
    const after = Math.min(before + 1, time.length - 1);
    const share = clamp((t - time[before]) / (time[after] - time[before] || 1), 0, 1);
    const pair = (array, size, count, i) =>
      [before, after].map((frame) => [...array.subarray((frame * count + i) * size).subarray(0, size)]);
    const mix = ([a, b]) => plus(times(a, 1 - share), times(b, share));
    const poses = {};
    for (const [body, pose] of Object.entries(still)) {
      poses[body] = { p: pose.slice(0, 3), R: rotation(pose.slice(3)), still: true };
    }
    moving.forEach((body, i) => {
      const [a, b] = pair(quaternions, 4, moving.length, i);
      const opposed = dot(a, b) + a[3] * b[3] < 0; // q and -q are the same rotation
      const R = rotation(mix([a, opposed ? times(b, -1) : b]));
      poses[body] = { p: mix(pair(positions, 3, moving.length, i)), R };
    });
    return { poses, target: mix(pair(focus, 3, 1, 0)) };
  }

  /** `density` is the number of pixels drawn for each pixel of the page. */
  draw(t, density) {
    const width = Math.round(this.canvas.clientWidth * density);
    const height = Math.round(this.canvas.clientHeight * density);
    if (!width || !height) return;
    if (this.raster?.width !== width || this.raster.height !== height) {
      this.raster = new Raster(width, height);
      Object.assign(this.canvas, { width, height });
    }
    const { poses, target } = this.posesAt(t);
    const camera = this.cameraOn(target);
    const sun = this.castShadows(poses, target);
    this.raster.nearness.fill(0);
    for (const solid of this.solids) {
      const pose = poses[solid.body];
      this.place(solid, pose, camera);
      this.light(solid, pose, camera);
      const scenery = solid.halfLength > this.animation.radius ? TERRAIN : TAKES_SHADOW;
      const paint = Float64Array.of(...solid.color, pose.still && solid.isFlat ? scenery : PLAIN);
      this.raster.solid(solid, this.vertices, this.spare, camera.focal, paint);
    }
    for (const plane of this.planes) this.drawPlane(plane, poses[plane.body], camera);
    if (!this.planes.length) this.drawPlane(BACKDROP, ORIGIN, camera);
    this.chequerTerrain(camera);
    this.finish(camera, sun);
    this.footing?.draw(t, this.raster, camera);
    this.canvas.getContext("2d").putImageData(this.raster.image, 0, 0);
  }

  /** A viewpoint has `axes` as rows, an `origin`, and a `shift` that is added afterwards. */
  cameraOn(target) {
    const { azimuth, elevation, zoom } = this.view;
    const level = Math.cos(elevation);
    const back = [level * Math.cos(azimuth), level * Math.sin(azimuth), Math.sin(elevation)];
    const right = unit(cross([0, 0, 1], back));
    const distance = (2.5 * FOCAL * this.animation.radius) / zoom;
    return {
      axes: [right, cross(right, back), times(back, -1)],
      origin: plus(target, times(back, distance)),
      shift: [0, 0, 0],
      focal: FOCAL * Math.min(this.raster.height, this.raster.width),
      distance,
    };
  }

  /** Puts a solid's vertices, as seen from a viewpoint, into `this.vertices`. */
  place({ points }, pose, { axes, origin, shift }) {
    const vertices = this.vertices;
    axes.forEach((axis, k) => {
      const [x, y, z] = inBody(pose, axis);
      const offset = dot(axis, minus(pose.p, origin)) + shift[k];
      for (let i = 0, at = k; i < points.length; i += 3, at += STRIDE) {
        vertices[at] = x * points[i] + y * points[i + 1] + z * points[i + 2] + offset;
      }
    });
  }

  /** The sun, and a lamp on the camera. */
  light({ points, normals, twoSided }, pose, camera) {
    const [sunX, sunY, sunZ] = inBody(pose, SUN);
    const [eyeX, eyeY, eyeZ] = inBody(pose, minus(camera.origin, pose.p));
    for (let i = 0, at = 3; i < normals.length; i += 3, at += STRIDE) {
      const x = eyeX - points[i], y = eyeY - points[i + 1], z = eyeZ - points[i + 2];
      const toEye = normals[i] * x + normals[i + 1] * y + normals[i + 2] * z;
      const side = twoSided && toEye < 0 ? -1 : 1;
      const lamp = Math.max((side * toEye) / Math.sqrt(x * x + y * y + z * z), 0);
      const sun = side * (normals[i] * sunX + normals[i + 1] * sunY + normals[i + 2] * sunZ);
      this.vertices[at] = 0.55 + 0.38 * lamp + 0.2 * sun + 0.25 * Math.max(sun, 0);
    }
  }

  /** Draws the scene as the sun sees it, and returns that viewpoint. */
  castShadows(poses, target) {
    const scale = SHADOW_PIXELS / (2 * SHADOW_REACH * this.animation.radius);
    const axes = SUN_AXES.map((axis) => times(axis, scale));
    // Moving by whole pixels keeps the shadows' edges from crawling.
    const shift = rotate(axes, target).map((x) => SHADOW_PIXELS / 2 - Math.round(x));
    const sun = { axes, origin: [0, 0, 0], shift };
    this.shadows.nearness.fill(-Infinity);
    for (const solid of this.solids) {
      const { faces, twoSided } = solid;
      if (twoSided && poses[solid.body].still) continue; // it would shade itself
      this.place(solid, poses[solid.body], sun);
      for (let i = 0; i < faces.length; i += 3) {
        const a = STRIDE * faces[i], b = STRIDE * faces[i + 1], c = STRIDE * faces[i + 2];
        if (twoSided || !facesViewer(this.vertices, a, b, c)) {
          this.shadows.triangle(this.vertices, a, b, c, null);
        }
      }
    }
    return sun;
  }

  /** An endless chequered plane, seen from its front only, that fades into the sky. */
  drawPlane(shape, pose, camera) {
    const { width, height, nearness, pixels } = this.raster;
    const own = { R: rotation(shape.quaternion) };
    const inPlane = (v) => inBody(own, inBody(pose, v));
    const centre = plus(pose.p, rotate(pose.R, shape.position));
    const [eyeX, eyeY, eyeZ] = inPlane(minus(camera.origin, centre));
    if (eyeZ <= 0) return;
    const [right, down, ahead] = camera.axes.map(inPlane);
    const [stepX, stepY, stepZ] = times(right, 1 / camera.focal);
    const { tiles } = this;
    for (let row = 0, i = 0; row < height; row++) {
      const [rayX, rayY, rayZ] = this.firstRay(row, camera.focal, right, down, ahead);
      for (let column = 0; column < width; column++, i++) {
        const near = -(rayZ + column * stepZ) / eyeZ;
        if (near <= nearness[i] || (shape.isBackdrop && nearness[i])) continue;
        nearness[i] = near;
        const depth = 1 / near;
        const x = Math.floor(tiles * (eyeX + depth * (rayX + column * stepX)));
        const y = Math.floor(tiles * (eyeY + depth * (rayY + column * stepY)));
        const close = Math.min(1.2 * camera.distance * near, 1);
        const clear = close * close, tint = (x + y) & 1 ? 9 * close : 0;
        for (let k = 0; k < 3; k++) pixels[4 * i + k] = SKY[k] + (FLOOR[k] + tint - SKY[k]) * clear;
        pixels[4 * i + 3] = TAKES_SHADOW;
      }
    }
  }

  /** Without a pattern on the ground, a robot that the camera follows seems to stay put. */
  chequerTerrain(camera) {
    const { width, height, nearness, pixels } = this.raster;
    const [right, down, ahead] = camera.axes.map((axis) => times(axis, this.tiles));
    // The offset keeps the tiles' edges out of upright faces at round places.
    const [eyeX, eyeY] = camera.origin.map((x) => x * this.tiles + 0.013);
    const [stepX, stepY] = times(right, 1 / camera.focal);
    for (let row = 0, i = 0; row < height; row++) {
      const [rayX, rayY] = this.firstRay(row, camera.focal, right, down, ahead);
      for (let column = 0; column < width; column++, i++) {
        if (!nearness[i] || pixels[4 * i + 3] !== TERRAIN) continue;
        const x = Math.floor(eyeX + (rayX + column * stepX) / nearness[i]);
        const y = Math.floor(eyeY + (rayY + column * stepY) / nearness[i]);
        const close = Math.min(2 * camera.distance * nearness[i], 1);
        const tint = (x + y) & 1 ? 10 * close : 0;
        for (let k = 0; k < 3; k++) pixels[4 * i + k] = SKY[k] + (pixels[4 * i + k] + tint - SKY[k]) * close;
        pixels[4 * i + 3] = TAKES_SHADOW;
      }
    }
  }

  /** The ray through the first pixel of a row, in whatever axes the camera's are given. */
  firstRay(row, focal, right, down, ahead) {
    const { width, height } = this.raster;
    return plus(ahead, plus(times(right, -width / 2 / focal), times(down, (row - height / 2) / focal)));
  }

  /** Fills in the sky, and darkens what stands still where the sun does not reach it. */
  finish(camera, sun) {
    const { width, height, nearness, pixels } = this.raster;
    const [right, down, ahead] = camera.axes.map((axis) => rotate(sun.axes, axis));
    const [eyeX, eyeY, eyeZ] = plus(rotate(sun.axes, camera.origin), sun.shift);
    const [stepX, stepY, stepZ] = times(right, 1 / camera.focal);
    for (let row = 0, i = 0; row < height; row++) {
      const [rayX, rayY, rayZ] = this.firstRay(row, camera.focal, right, down, ahead);
      for (let column = 0; column < width; column++, i++) {
        if (!nearness[i]) {
          for (let k = 0; k < 3; k++) pixels[4 * i + k] = SKY[k];
        } else if (pixels[4 * i + 3] === TAKES_SHADOW) {
          const depth = 1 / nearness[i];
          const shade = this.shadows.hidden(
            eyeX + depth * (rayX + column * stepX),
            eyeY + depth * (rayY + column * stepY),
            eyeZ + depth * (rayZ + column * stepZ) + 0.5,
          );
          if (shade) for (let k = 0; k < 3; k++) pixels[4 * i + k] *= 1 - 0.17 * shade;
        }
        pixels[4 * i + 3] = PLAIN;
      }
    }
  }
}

/** A vector of the world in a body's axes. */
function inBody({ R }, v) {
  return [0, 1, 2].map((k) => R[0][k] * v[0] + R[1][k] * v[1] + R[2][k] * v[2]);
}
