// Draws triangles with a depth buffer on a 2D canvas, so that the view needs no WebGL.
"use strict";

// Positions (x, y, z) to pixels from the left, pixels from the top, and nearness.
function project(positions, axes, scale, side) {
  const [right, up, towards] = axes;
  const out = new Float32Array(positions.length);
  for (let i = 0; i < positions.length; i += 3) {
    const x = positions[i] * scale, y = positions[i + 1] * scale, z = positions[i + 2] * scale;
    out[i] = side / 2 + right[0] * x + right[1] * y + right[2] * z;
    out[i + 1] = side / 2 - (up[0] * x + up[1] * y + up[2] * z);
    out[i + 2] = towards[0] * x + towards[1] * y + towards[2] * z;
  }
  return out;
}

function litColours(shell, levels, table, towards, [ambient, diffuse, inside]) {
  const colours = new Float32Array(shell.points.length), n = shell.normals;
  for (let i = 0; i < colours.length; i += 3) {
    const facing = (n[i] * towards[0] + n[i + 1] * towards[1] + n[i + 2] * towards[2]) / 63;
    const light = (ambient + diffuse * Math.abs(facing)) * (facing < -0.2 && !shell.flat ? inside : 1);
    for (let c = 0; c < 3; c++) colours[i + c] = table[3 * levels[i / 3] + c] * light;
  }
  return colours;
}

// Fills `image`, and returns each pixel's nearness.
function rasterise(image, p, triangles, colours) {
  const side = image.width, rgba = image.data.fill(255);
  const depths = new Float32Array(side * side).fill(-Infinity);
  for (let t = 0; t < triangles.length; t += 3) {
    const a = 3 * triangles[t], b = 3 * triangles[t + 1], c = 3 * triangles[t + 2];
    const bx = p[b] - p[a], by = p[b + 1] - p[a + 1], cx = p[c] - p[a], cy = p[c + 1] - p[a + 1];
    const area = bx * cy - by * cx;
    if (area === 0) continue;
    const left = Math.max(0, Math.ceil(Math.min(p[a], p[b], p[c])));
    const right = Math.min(side - 1, Math.max(p[a], p[b], p[c]));
    const bottom = Math.min(side - 1, Math.max(p[a + 1], p[b + 1], p[c + 1]));
    for (let y = Math.max(0, Math.ceil(Math.min(p[a + 1], p[b + 1], p[c + 1]))); y <= bottom; y++) {
      for (let x = left; x <= right; x++) {
        const dx = x - p[a], dy = y - p[a + 1];
        const v = (dx * cy - dy * cx) / area, w = (dy * bx - dx * by) / area, u = 1 - v - w;
        if (u < -1e-4 || v < -1e-4 || w < -1e-4) continue;
        const pixel = y * side + x, depth = u * p[a + 2] + v * p[b + 2] + w * p[c + 2];
        if (depth <= depths[pixel]) continue;
        depths[pixel] = depth;
        for (let k = 0; k < 3; k++) rgba[4 * pixel + k] = u * colours[a + k] + v * colours[b + k] + w * colours[c + k];
      }
    }
  }
  return depths;
}
