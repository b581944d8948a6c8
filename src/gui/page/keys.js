// Keys and modifiers as Java's AWT numbers and names them.

/** @typedef {{modifiers: number, phase: string, key: string}} Keystroke */

/** @type {Record<string, [string, number] | undefined>} By the browser's name, AWT's name and code. */
const KEYS = {
  Backspace: ["BACK_SPACE", 8],
  Tab: ["TAB", 9],
  Enter: ["ENTER", 10],
  Shift: ["SHIFT", 16],
  Control: ["CONTROL", 17],
  Alt: ["ALT", 18],
  Pause: ["PAUSE", 19],
  CapsLock: ["CAPS_LOCK", 20],
  Escape: ["ESCAPE", 27],
  " ": ["SPACE", 32],
  PageUp: ["PAGE_UP", 33],
  PageDown: ["PAGE_DOWN", 34],
  End: ["END", 35],
  Home: ["HOME", 36],
  ArrowLeft: ["LEFT", 37],
  ArrowUp: ["UP", 38],
  ArrowRight: ["RIGHT", 39],
  ArrowDown: ["DOWN", 40],
  Delete: ["DELETE", 127],
  NumLock: ["NUM_LOCK", 144],
  ScrollLock: ["SCROLL_LOCK", 145],
  PrintScreen: ["PRINTSCREEN", 154],
  Insert: ["INSERT", 155],
  Meta: ["META", 157],
  ContextMenu: ["CONTEXT_MENU", 525],
  Comma: ["COMMA", 44],
  Minus: ["MINUS", 45],
  Period: ["PERIOD", 46],
  Slash: ["SLASH", 47],
  Semicolon: ["SEMICOLON", 59],
  Equal: ["EQUALS", 61],
  BracketLeft: ["OPEN_BRACKET", 91],
  Backslash: ["BACK_SLASH", 92],
  BracketRight: ["CLOSE_BRACKET", 93],
  Backquote: ["BACK_QUOTE", 192],
  Quote: ["QUOTE", 222],
  NumpadMultiply: ["MULTIPLY", 106],
  NumpadAdd: ["ADD", 107],
  NumpadSubtract: ["SUBTRACT", 109],
  NumpadDecimal: ["DECIMAL", 110],
  NumpadDivide: ["DIVIDE", 111],
};

/** @type {Record<string, number | undefined>} */
const CONTROL_CHARACTERS = { Backspace: 8, Tab: 9, Enter: 10, Escape: 27, Delete: 127 };

/** @type {[number, string][]} */
const MODIFIERS = [
  [2, "Ctrl"],
  [8, "Alt"],
  [1, "Shift"],
  [4, "Meta"],
];

/** @param {KeyboardEvent | MouseEvent} event */
export const modifiersOf = ({ shiftKey, ctrlKey, metaKey, altKey }) =>
  (shiftKey ? 1 : 0) | (ctrlKey ? 2 : 0) | (metaKey ? 4 : 0) | (altKey ? 8 : 0);

/**
 * AWT's name and code for a key. Letters follow the keyboard's layout; signs, the place of the key.
 * @param {KeyboardEvent} event
 * @returns {[string, number]}
 */
export function keyOf({ key, code }) {
  if (/^Numpad\d$/.test(code) && key.length === 1) return [code.toUpperCase(), 96 + Number(code.at(-1))];
  if (/^F\d+$/.test(key)) return [key, 111 + Number(key.slice(1))];
  const plain = /^[a-z\d]$/i.test(key) ? key.toUpperCase() : /^(?:Key|Digit)(.)$/.exec(code)?.[1];
  return plain ? [plain, plain.charCodeAt(0)] : (KEYS[key] ?? KEYS[code] ?? ["UNDEFINED", 0]);
}

/**
 * The code of the character that a key types, if it types one.
 * @param {KeyboardEvent} event
 */
export function characterOf({ key, ctrlKey, altKey }) {
  if (ctrlKey && !altKey && /^[a-z]$/i.test(key)) return key.charCodeAt(0) & 31;
  return [...key].length === 1 ? key.codePointAt(0) : CONTROL_CHARACTERS[key];
}

/**
 * @param {Keystroke} stroke
 * @param {KeyboardEvent} event
 */
export function isStroke({ modifiers, phase, key }, event) {
  if ((event.type === "keyup") !== (phase === "released")) return false;
  if (phase === "typed") return event.key === key && (modifiersOf(event) | 1) === (modifiers | 1);
  return keyOf(event)[0] === key && modifiersOf(event) === modifiers;
}

/** @param {Keystroke} stroke */
export function describe({ modifiers, phase, key }) {
  const name = phase === "typed" ? key : key[0] + key.slice(1).toLowerCase().replaceAll("_", " ");
  return [...MODIFIERS.filter(([bit]) => modifiers & bit).map(([, held]) => held), name].join("+");
}
