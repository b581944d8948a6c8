// A small synthesiser: one timbre for each of General MIDI's sixteen families of instruments.

/** @typedef {{key: number, ticks: number, velocity: number, bend: number}} Note */

/**
 * The strength of each harmonic (none is noise), the seconds of attack, and the seconds in which a
 * held note fades (0 if it does not).
 * @type {[number[], number, number][]}
 */
const FAMILIES = [
  [[1, 0.5, 0.3, 0.15, 0.08, 0.04], 0.004, 0.7], // pianos
  [[1, 0, 0, 0.4, 0, 0, 0, 0, 0, 0.1], 0.002, 0.35], // bells and mallets
  [[1, 0.8, 0.6, 0.5, 0, 0.3, 0, 0.3], 0.015, 0], // organs
  [[1, 0.7, 0.45, 0.3, 0.2, 0.1, 0.08], 0.004, 0.45], // guitars
  [[1, 0.45, 0.15, 0.05], 0.008, 0.6], // basses
  [[1, 0.55, 0.4, 0.3, 0.25, 0.2, 0.12, 0.1], 0.05, 0], // strings
  [[1, 0.5, 0.33, 0.25, 0.2, 0.15], 0.1, 0], // ensembles
  [[1, 0.9, 0.75, 0.6, 0.4, 0.3, 0.15], 0.03, 0], // brass
  [[1, 0.1, 0.6, 0.1, 0.4, 0.05, 0.2], 0.025, 0], // reeds
  [[1, 0.15, 0.05], 0.04, 0], // pipes
  [[1, 0, 0.33, 0, 0.2, 0, 0.14, 0, 0.11], 0.005, 0], // leads
  [[1, 0.35, 0.15, 0.1], 0.25, 0], // pads
  [[1, 0.1, 0.3, 0, 0.2, 0.3], 0.12, 1.5], // synthesiser effects
  [[1, 0.8, 0.7, 0.5, 0.45, 0.3, 0.25], 0.003, 0.3], // folk strings
  [[1, 0, 0.3, 0, 0, 0.2], 0.001, 0.06], // percussion
  [[], 0.003, 0.25], // sound effects
];

/** Pizzicato strings, the harp and timpani are plucked or struck, unlike the rest of their family. */
const PLUCKED = [45, 46, 47];
const DRUM_CHANNEL = 9;
const RELEASE = 0.04;
const REVERB_SECONDS = 1.5;

/** @param {number} bend From -8192 to 8191. */
export const cents = (bend) => (bend / 8192) * 200;

export class Synthesiser {
  #context;
  #waves;
  #noise;
  /** Each channel's bend, in cents. */
  bends;
  /** @type {number[]} How much of each channel reverberates, from 0 to 1. */
  reverbs = [];
  /** @type {WeakMap<AudioNode, ConvolverNode>} One for each output, so that muting a track ends its echo. */
  #halls = new WeakMap();

  /** @param {AudioContext} context */
  constructor(context) {
    this.#context = context;
    this.#waves = FAMILIES.map(([harmonics]) =>
      harmonics.length > 0 ? new PeriodicWave(context, { imag: [0, ...harmonics] }) : undefined,
    );
    this.#noise = context.createBuffer(1, context.sampleRate, context.sampleRate);
    this.#noise.copyToChannel(
      Float32Array.from({ length: context.sampleRate }, () => Math.random() * 2 - 1),
      0,
    );
    this.bends = Array.from({ length: 16 }, () => new ConstantSourceNode(context, { offset: 0 }));
    for (const bend of this.bends) bend.start();
  }

  /**
   * What reverberates into `output`. Its impulse response is fading noise.
   * @param {AudioNode} output
   */
  #hall(output) {
    let hall = this.#halls.get(output);
    if (hall) return hall;
    const { sampleRate } = this.#context;
    const length = Math.round(sampleRate * REVERB_SECONDS);
    const buffer = new AudioBuffer({ length, sampleRate });
    buffer.copyToChannel(
      Float32Array.from({ length }, (_, at) => (Math.random() * 2 - 1) * (1 - at / length) ** 3),
      0,
    );
    hall = new ConvolverNode(this.#context, { buffer });
    hall.connect(output);
    this.#halls.set(output, hall);
    return hall;
  }

  /**
   * @param {Note} note
   * @param {{channel: number, program: number, start: number, seconds: number, output: AudioNode}} how
   */
  play({ key, velocity, bend }, { channel, program, start, seconds, output }) {
    if (velocity === 0 || seconds <= 0) return;
    const context = this.#context;
    const family =
      channel === DRUM_CHANNEL ? (key < 37 ? 14 : 15) : PLUCKED.includes(program) ? 3 : program >> 3;
    const [, attack, fade] = FAMILIES[family];
    const periodicWave = this.#waves[family];
    const source = periodicWave
      ? new OscillatorNode(context, { periodicWave, frequency: 440 * 2 ** ((key - 69) / 12) })
      : new AudioBufferSourceNode(context, {
          buffer: this.#noise,
          loop: true,
          playbackRate: 2 ** ((key - 72) / 12),
        });
    source.detune.value = cents(bend);
    this.bends[channel].connect(source.detune);
    const envelope = new GainNode(context, { gain: 0 });
    const peak = start + Math.min(attack, seconds / 2);
    envelope.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.35 * (velocity / 127) ** 1.5, peak);
    if (fade > 0) envelope.gain.setTargetAtTime(0, peak, fade);
    envelope.gain.setTargetAtTime(0, start + seconds, RELEASE);
    source.connect(envelope).connect(output);
    const gain = this.reverbs[channel];
    if (gain) envelope.connect(new GainNode(context, { gain })).connect(this.#hall(output));
    source.onended = () => this.bends[channel].disconnect(source.detune);
    source.start(start);
    source.stop(start + seconds + 6 * RELEASE);
  }
}
