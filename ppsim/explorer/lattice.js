// The lattice, on one canvas that lasts as long as the view.

const ROW_PITCH = Math.sqrt(3) / 2;

/** For each pixel the site that covers it, or -1. A hexagon is all that is nearest its centre. */
function mapPixels(geometry, rows, columns, width, height, scale) {
  const sites = new Int32Array(width * height).fill(-1);
  for (let y = 0, pixel = 0; y < height; y++) {
    for (let x = 0; x < width; x++, pixel++) {
      let row = Math.floor((y + 0.5) / scale);
      let column = Math.floor((x + 0.5) / scale);
      if (geometry === "hexagonal") {
        const u = (x + 0.5) / scale - 0.5;
        const v = (y + 0.5) / scale - 1 / Math.sqrt(3);
        const above = Math.floor(v / ROW_PITCH);
        let nearest = Infinity;
        for (let r = above; r <= above + 1; r++) {
          const c = Math.round(u - (r & 1) / 2);
          const distance = (u - c - (r & 1) / 2) ** 2 + (v - r * ROW_PITCH) ** 2;
          if (distance < nearest) [nearest, row, column] = [distance, r, c];
        }
      }
      const inside = row >= 0 && row < rows && column >= 0 && column < columns;
      if (inside) sites[pixel] = row * columns + column;
    }
  }
  return sites;
}

/** Colours such as "#0072B2", as the pixels of a canvas. */
function asPixels(colours) {
  const bytes = colours.flatMap((hex) => [...[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)), 255]);
  return new Uint32Array(Uint8Array.from(bytes).buffer);
}

class LatticeView {
  constructor(canvas, setup) {
    this.canvas = canvas;
    this.setup = setup;
    this.room = [0, 0]; // the width and height that the page gives it
    this.context = canvas.getContext("2d");
    this.palette = asPixels(setup.palette);
    this.shades = asPixels(setup.shades);
  }

  resize(geometry, rows, columns) {
    const state = String([geometry, rows, columns, this.room]);
    if (state === this.state) return;
    Object.assign(this, { geometry, rows, columns, state });
    const hexagonal = geometry === "hexagonal";
    const across = columns + (hexagonal ? 0.5 : 0);
    const down = hexagonal ? (rows - 1) * ROW_PITCH + 2 / Math.sqrt(3) : rows;
    const sharpness = hexagonal || devicePixelRatio > 1 ? 2 : 1; // hexagons need it for their corners
    this.canvas.parentElement.style.setProperty("--shape", across / down);
    const [roomWidth, roomHeight] = this.room.map((length) => Math.max(length, 20));
    this.scale = sharpness * Math.min(roomWidth / across, roomHeight / down);
    this.canvas.style.width = `${Math.round((across * this.scale) / sharpness)}px`;
    const width = (this.canvas.width = Math.max(1, Math.round(across * this.scale)));
    const height = (this.canvas.height = Math.max(1, Math.round(down * this.scale)));
    this.sites = mapPixels(geometry, rows, columns, width, height, this.scale);
    this.image = this.context.createImageData(width, height);
  }

  /** A site's byte is its flags, or its shade if the frame shows a field. */
  draw({ geometry, shape, lattice, field }) {
    this.resize(geometry, ...shape);
    if (geometry === "patches") return this.drawPatches(new Float64Array(lattice));
    const bytes = new Uint8Array(lattice);
    const pixels = new Uint32Array(this.image.data.buffer);
    const { sites } = this;
    const [palette, mask] = field ? [this.shades, 255] : [this.palette, 15];
    for (let i = 0; i < pixels.length; i++) {
      pixels[i] = sites[i] < 0 ? 0 : palette[bytes[sites[i]] & mask];
    }
    this.context.putImageData(this.image, 0, 0);
  }

  /** Shade for prey and a disc for predators, each relative to the fullest patch. */
  drawPatches(amounts) {
    const { context, scale, rows, columns } = this;
    const { colours, maxNumberedSide } = this.setup;
    const species = [amounts.subarray(0, rows * columns), amounts.subarray(rows * columns)];
    const most = species.map((values) => values.reduce((a, b) => Math.max(a, b), 1));
    const numbered = Math.max(rows, columns) <= maxNumberedSide;
    const gap = numbered ? 2 : 0;
    context.fillStyle = colours.empty;
    context.fillRect(0, 0, this.canvas.width, this.canvas.height);
    context.font = `${scale / 6}px sans-serif`;
    context.textAlign = "center";
    for (let site = 0; site < rows * columns; site++) {
      const [x, y] = this.centre(Math.floor(site / columns), site % columns);
      const [prey, predators] = species.map((values, s) => Math.sqrt(values[site] / most[s]));
      context.globalAlpha = 0.6 * prey;
      context.fillStyle = colours.prey;
      context.fillRect(x - scale / 2 + gap, y - scale / 2 + gap, scale - 2 * gap, scale - 2 * gap);
      context.globalAlpha = 1;
      context.fillStyle = colours.predators;
      context.beginPath();
      const radius = (numbered ? 0.15 : 0.45) * predators * scale;
      context.arc(x, y + (numbered ? 0.28 * scale : 0), radius, 0, 2 * Math.PI);
      context.fill();
      if (!numbered) continue;
      context.fillStyle = colours.ink;
      species.forEach((values, s) => {
        const text = values[site] < 1e6 ? values[site].toFixed(0) : values[site].toExponential(0);
        context.fillText(text, x, y + (0.2 * s - 0.18) * scale);
      });
    }
  }

  centre(row, column) {
    const hexagonal = this.geometry === "hexagonal";
    const x = column + 0.5 + (hexagonal ? (row & 1) / 2 : 0);
    const y = hexagonal ? row * ROW_PITCH + 1 / Math.sqrt(3) : row + 0.5;
    return [x * this.scale, y * this.scale];
  }

  drawCursor([row, column], radius) {
    for (const [colour, width] of [["white", 5], [this.setup.colours.ink, 2]]) {
      Object.assign(this.context, { strokeStyle: colour, lineWidth: width });
      this.context.beginPath();
      this.context.arc(...this.centre(row, column), (radius + 0.5) * this.scale, 0, 2 * Math.PI);
      this.context.stroke();
    }
  }

  /** The [row, column] under a point of the page, or null. */
  siteAt(clientX, clientY) {
    const box = this.canvas.getBoundingClientRect();
    const { width, height } = this.canvas;
    const x = Math.floor(((clientX - box.left) / box.width) * width);
    const y = Math.floor(((clientY - box.top) / box.height) * height);
    const site = this.sites && x >= 0 && x < width ? (this.sites[y * width + x] ?? -1) : -1;
    return site < 0 ? null : [Math.floor(site / this.columns), site % this.columns];
  }
}
