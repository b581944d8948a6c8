// Counts the shapes that are filled in each painting of a canvas.
window.fillsPerFrame = [];
{
  const prototype = CanvasRenderingContext2D.prototype;
  const { reset, fill } = prototype;
  prototype.reset = function () {
    window.fillsPerFrame.push(0);
    reset.call(this);
  };
  prototype.fill = function (...args) {
    window.fillsPerFrame[window.fillsPerFrame.length - 1]++;
    fill.apply(this, args);
  };
}
