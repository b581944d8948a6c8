// Notes what is played, as it is handed to Web Audio.
window.tones = [];
window.clips = [];
{
  const startTone = OscillatorNode.prototype.start;
  OscillatorNode.prototype.start = function (when) {
    window.tones.push({ when, hertz: Math.round(this.frequency.value), cents: this.detune.value });
    startTone.call(this, when);
  };
  const startClip = AudioBufferSourceNode.prototype.start;
  AudioBufferSourceNode.prototype.start = function (when) {
    window.clips.push(Math.round(this.buffer.getChannelData(0)[this.buffer.length >> 1] * 100));
    startClip.call(this, when);
  };
  const connect = DynamicsCompressorNode.prototype.connect;
  DynamicsCompressorNode.prototype.connect = function (destination) {
    const meter = new AnalyserNode(this.context);
    window.isSounding = () => {
      const samples = new Float32Array(meter.fftSize);
      meter.getFloatTimeDomainData(samples);
      return samples.some((sample) => Math.abs(sample) > 0.01);
    };
    connect.call(this, meter);
    return connect.call(this, destination);
  };
}
