// Fonts by their Java names, and measuring text.

/** @typedef {{family: string, size: number, bold?: boolean, italic?: boolean}} Font */

const SANS = 'system-ui, "Segoe UI", Roboto, "Noto Sans", "Liberation Sans", sans-serif';
const MONO = 'ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", "Liberation Mono", monospace';

const LOGICAL = new Map([
  ["Dialog", SANS],
  ["DialogInput", MONO],
  ["Monospaced", MONO],
  ["SansSerif", SANS],
  ["Serif", "serif"],
]);

/** A page cannot list the system's fonts, only try them. */
const COMMON = `Arial, Arial Black, Avenir, Baskerville, Calibri, Cambria, Cantarell, Comic Sans MS,
  Consolas, Courier, Courier New, DejaVu Sans, DejaVu Sans Mono, DejaVu Serif, Fira Code, Fira Sans,
  FreeMono, FreeSans, FreeSerif, Futura, Garamond, Georgia, Gill Sans, Helvetica, Helvetica Neue,
  Impact, Inter, Liberation Mono, Liberation Sans, Liberation Serif, Lucida Console, Lucida Grande,
  Menlo, Monaco, Noto Sans, Noto Sans Mono, Noto Serif, Open Sans, Optima, Palatino, Roboto, Segoe UI,
  Source Code Pro, Tahoma, Times, Times New Roman, Trebuchet MS, Ubuntu, Ubuntu Mono, Verdana`.split(/,\s+/);

/** @type {Font} */
const DEFAULT = { family: "Dialog", size: 13 };

const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {Font | null | undefined} font */
export function cssFont(font) {
  const { family, size, bold, italic } = font ?? DEFAULT;
  const plain = family.replaceAll(" ", "").toLowerCase();
  const logical = [...LOGICAL].find(([name]) => name.toLowerCase() === plain)?.[1];
  const fallback = /mono|courier|monaco|console|typewriter/.test(plain) ? MONO : SANS;
  const families = logical ?? `"${CSS.escape(family)}", ${fallback}`;
  return `${italic ? "italic " : ""}${bold ? "bold " : ""}${size}px ${families}`;
}

/**
 * The size of one line.
 * @param {string} text
 * @param {Font | null | undefined} font
 */
export function measure(text, font) {
  ruler.font = cssFont(font);
  const { width, fontBoundingBoxAscent, fontBoundingBoxDescent } = ruler.measureText(text);
  return { width: Math.ceil(width), height: Math.ceil(fontBoundingBoxAscent + fontBoundingBoxDescent) };
}

export function installedFonts() {
  /** @param {string} families */
  const width = (families) => {
    ruler.font = `40px ${families}`;
    return ruler.measureText("mWi10l").width;
  };
  const installed = COMMON.filter((name) =>
    ["monospace", "serif"].some((generic) => width(`"${name}", ${generic}`) !== width(generic)),
  );
  return [...LOGICAL.keys(), ...installed].sort();
}
