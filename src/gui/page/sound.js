// Playing sound files, notes and sequences through Web Audio.

import { decode } from "./audio-files.js";
import { notify } from "./dom.js";
import { Synthesiser, cents } from "./voices.js";

/** @import { Note } from "./voices.js" */

/**
 * @typedef {{bpm: number, resolution: number, programs: number[], tracks: {channel: number, notes: Note[]}[]}} Sequence
 * @typedef {{sequence: Sequence, start: number, loops: number, from: number, to: number}} Playback
 *   Positions are in ticks. -1 loops is for ever, and to -1 is to the end.
 */

/** Seconds of a sequence that are scheduled ahead. Timers in a hidden tab fire once a second. */
const LOOK_AHEAD = 2;
const LATENCY = 0.05;

/**
 * The notes of a sequence as they sound, in ticks from the start of playing.
 * @param {Playback} playback
 */
function* perform({ sequence, start, loops, from, to }) {
  let length = 0;
  const score = sequence.tracks.flatMap(({ channel, notes }, track) => {
    let at = 0;
    return notes.map((note) => {
      length = Math.max(length, (at += note.ticks));
      return { note, channel, track, at: at - note.ticks };
    });
  });
  score.sort((a, b) => a.at - b.at);
  const loopEnd = to < 0 ? length : Math.min(to, length);
  const canLoop = start < loopEnd && score.some(({ at }) => at >= from && at < loopEnd);
  for (let left = canLoop ? loops : 0, elapsed = 0; ; left--) {
    const end = left === 0 ? length : loopEnd;
    for (const entry of score)
      if (entry.at >= start && entry.at < end) yield { ...entry, at: elapsed + entry.at - start };
    if (left === 0) return;
    elapsed += end - start;
    start = from;
  }
}

export class Player {
  #context = new AudioContext();
  #output = new DynamicsCompressorNode(this.#context);
  #synthesiser = new Synthesiser(this.#context);
  /** When the last single note ends. */
  #freeAt = 0;
  /** @type {GainNode[]} One for each track of the sequence that plays. */
  #tracks = [];
  #timer = 0;

  /** A browser keeps a page silent until the user has touched it. The clock waits too, so nothing is lost. */
  constructor() {
    const context = this.#context;
    this.#output.connect(context.destination);
    if (context.state === "running" || navigator.userActivation.hasBeenActive) return;
    notify("Click or press a key to let the program play sound.");
    context.addEventListener("statechange", () => notify(), { once: true });
    for (const type of ["click", "keydown"]) addEventListener(type, () => context.resume(), true);
  }

  /** @param {string} url */
  async playFile(url) {
    try {
      const buffer = await decode(this.#context, await (await fetch(url)).arrayBuffer());
      const source = new AudioBufferSourceNode(this.#context, { buffer });
      source.connect(this.#context.destination);
      source.start();
    } catch {
      notify("This browser cannot play one of the program's sound files.");
      setTimeout(notify, 5000);
    }
  }

  /**
   * Single notes play one after another.
   * @param {{note: Note, channel: number, program: number, tick: number}} command
   */
  playNote({ note, channel, program, tick }) {
    const [start, seconds] = [Math.max(this.#freeAt, this.#context.currentTime + LATENCY), note.ticks * tick];
    this.#synthesiser.play(note, { channel, program, start, seconds, output: this.#output });
    this.#freeAt = start + seconds;
  }

  /** @param {Playback} playback */
  playSequence(playback) {
    this.stopSequence();
    const { bpm, resolution, programs, tracks } = playback.sequence;
    const [tick, origin] = [60 / bpm / resolution, this.#context.currentTime + LATENCY];
    this.#tracks = tracks.map(() => new GainNode(this.#context));
    for (const track of this.#tracks) track.connect(this.#output);
    const notes = perform(playback);
    let next = notes.next();
    const schedule = () => {
      for (
        ;
        !next.done && origin + next.value.at * tick < this.#context.currentTime + LOOK_AHEAD;
        next = notes.next()
      ) {
        const { note, channel, track, at } = next.value;
        const [start, seconds] = [origin + at * tick, note.ticks * tick];
        this.#synthesiser.play(note, {
          channel,
          program: programs[channel],
          start,
          seconds,
          output: this.#tracks[track],
        });
      }
      if (!next.done) this.#timer = setTimeout(schedule, 250);
    };
    schedule();
  }

  stopSequence() {
    clearTimeout(this.#timer);
    for (const track of this.#tracks.splice(0)) track.disconnect();
  }

  /** @param {{track: number, muted: boolean}} command */
  mute({ track, muted }) {
    this.#tracks[track]?.gain.setValueAtTime(muted ? 0 : 1, this.#context.currentTime);
  }

  /** @param {{channel: number, level: number}} command The level is from 0 to 127. */
  setReverb({ channel, level }) {
    this.#synthesiser.reverbs[channel] = level / 127;
  }

  /** @param {{channel: number, bend: number}} command */
  bend({ channel, bend }) {
    this.#synthesiser.bends[channel].offset.setValueAtTime(
      cents(bend),
      Math.max(this.#freeAt, this.#context.currentTime),
    );
  }
}
