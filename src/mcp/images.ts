/** Making a plot small enough for an agent. */

import { decode, encode } from 'jpeg-js';
import { PNG } from 'pngjs';
import type { Asset } from '../operations/results/assets';

interface Pixels {
  width: number;
  height: number;
  /** Red, green, blue and alpha. */
  data: Uint8Array;
}

/** Models scale a larger image down themselves, or refuse it. */
const MAX_SIDE = 1568;
/** Below this, labels cannot be read. */
const MIN_SIDE = 200;
const MAX_MEGAPIXELS = 50;

/** The image in at most `room` characters of base64, or null if it cannot be had so. */
export function fitImage(
  { type, bytes }: Asset,
  room: number
): { mimeType: string; data: string } | null {
  const fits = (data: Buffer) => Math.ceil(data.length / 3) * 4 <= room;
  const pixels = read(type, bytes);
  const longer = pixels ? Math.max(pixels.width, pixels.height) : 0;
  const isUsable = pixels ? longer <= MAX_SIDE : /^image\/(gif|webp)$/.test(type);
  if (isUsable && fits(bytes)) return { mimeType: type, data: bytes.toString('base64') };
  for (
    let side = Math.min(longer, 1024);
    pixels && side >= Math.min(longer, MIN_SIDE);
    side *= 0.8
  ) {
    const { data } = encode(scaled(pixels, side / longer), 70);
    if (fits(data)) return { mimeType: 'image/jpeg', data: data.toString('base64') };
  }
  return null;
}

function read(type: string, bytes: Buffer): Pixels | null {
  try {
    if (type === 'image/jpeg') return decode(bytes, { maxResolutionInMP: MAX_MEGAPIXELS });
    const isReadable =
      type === 'image/png' &&
      bytes.readUInt32BE(16) * bytes.readUInt32BE(20) <= MAX_MEGAPIXELS * 1e6;
    return isReadable ? PNG.sync.read(bytes) : null;
  } catch {
    return null;
  }
}

/** Each new pixel is the mean of those that it covers, on white. `scale` is at most 1. */
function scaled(source: Pixels, scale: number): Pixels {
  const [width, height] = [source.width, source.height].map(side => Math.ceil(side * scale));
  const sums = new Float32Array(width * height * 4);
  for (let y = 0, from = 0; y < source.height; y++) {
    for (let x = 0; x < source.width; x++, from += 4) {
      const to = (Math.floor(y * scale) * width + Math.floor(x * scale)) * 4;
      const alpha = source.data[from + 3] / 255;
      for (let c = 0; c < 3; c++) sums[to + c] += source.data[from + c] * alpha + 255 * (1 - alpha);
      sums[to + 3]++;
    }
  }
  const data = Uint8Array.from(sums, (sum, at) => (sums[at | 3] ? sum / sums[at | 3] : 255));
  return { width, height, data };
}
