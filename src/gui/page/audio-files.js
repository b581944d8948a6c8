// Decoding sound files. Browsers read most formats, but not Sun's .au, which Java programs use.

const AU_MAGIC = 0x2e736e64;

/** @param {number} byte */
function muLaw(byte) {
  const bits = ~byte;
  const size = ((((bits & 15) << 3) + 132) << ((bits >> 4) & 7)) - 132;
  return (bits & 128 ? -size : size) / 32768;
}

/** @param {number} byte */
function aLaw(byte) {
  const bits = byte ^ 0x55;
  const [exponent, step] = [(bits >> 4) & 7, ((bits & 15) << 4) + 8];
  const size = exponent === 0 ? step : (step + 256) << (exponent - 1);
  return (bits & 128 ? size : -size) / 32768;
}

/** @type {Record<number, [number, (data: DataView, at: number) => number] | undefined>} A sample's bytes, and its value. */
const AU_ENCODINGS = {
  1: [1, (data, at) => muLaw(data.getUint8(at))],
  2: [1, (data, at) => data.getInt8(at) / 2 ** 7],
  3: [2, (data, at) => data.getInt16(at) / 2 ** 15],
  4: [3, (data, at) => data.getInt16(at) / 2 ** 15],
  5: [4, (data, at) => data.getInt32(at) / 2 ** 31],
  6: [4, (data, at) => data.getFloat32(at)],
  7: [8, (data, at) => data.getFloat64(at)],
  27: [1, (data, at) => aLaw(data.getUint8(at))],
};

/**
 * @param {AudioContext} context
 * @param {ArrayBuffer} file
 */
export async function decode(context, file) {
  const data = new DataView(file);
  if (file.byteLength < 24 || data.getUint32(0) !== AU_MAGIC) return context.decodeAudioData(file);
  const [start, size, encoding, rate, channels] = [4, 8, 12, 16, 20].map((at) => data.getUint32(at));
  const [width, read] = AU_ENCODINGS[encoding] ?? [];
  if (!width || !read) throw new Error(`unknown encoding ${encoding}`);
  const length = Math.floor(Math.min(size, file.byteLength - start) / width / channels);
  const sound = context.createBuffer(channels, length, rate);
  for (let channel = 0; channel < channels; channel++) {
    const samples = Float32Array.from({ length }, (_, frame) =>
      read(data, start + (frame * channels + channel) * width),
    );
    sound.copyToChannel(samples, channel);
  }
  return sound;
}
