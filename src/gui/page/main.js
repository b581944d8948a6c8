// Applies the program's patches to the page, and carries out its commands.

import { CanvasView } from "./canvas.js";
import { Panel, ScrollPane, Separator, SplitPane, TabbedPane, ToolBar } from "./containers.js";
import { Button, CheckBox, Label, ProgressBar, Slider } from "./controls.js";
import { cssColor, notify } from "./dom.js";
import { installedFonts, measure } from "./fonts.js";
import { HtmlPane } from "./html-pane.js";
import { connect, send } from "./link.js";
import { listen } from "./listeners.js";
import { ComboBox, ListBox } from "./lists.js";
import { Menu, MenuBar, MenuItem, watchMenus } from "./menus.js";
import { arrivals, picturesLoaded } from "./pictures.js";
import { Prompt } from "./prompts.js";
import { Player } from "./sound.js";
import { TableView } from "./table.js";
import { TextArea, TextField } from "./text.js";
import { requests, views } from "./view.js";
import { WindowView, desktop, layOutWindows, requestFocus, restack } from "./windows.js";

/** @import { Color, Pair } from "./dom.js" */
/** @import { Props, View } from "./view.js" */

/**
 * @typedef {{do: string, number?: number}} Command One with a number is a question.
 * @typedef {{widgets: [number, Props | null][], commands: Command[]}} Patch
 */

/** @type {Record<string, typeof View>} */
const KINDS = {
  frame: WindowView,
  dialog: WindowView,
  window: WindowView,
  prompt: Prompt,
  panel: Panel,
  canvas: CanvasView,
  "tool-bar": ToolBar,
  separator: Separator,
  "split-pane": SplitPane,
  "scroll-pane": ScrollPane,
  "tabbed-pane": TabbedPane,
  label: Label,
  button: Button,
  "image-button": Button,
  "toggle-button": Button,
  "check-box": CheckBox,
  "radio-button": CheckBox,
  slider: Slider,
  "progress-bar": ProgressBar,
  "combo-box": ComboBox,
  "list-box": ListBox,
  table: TableView,
  "text-field": TextField,
  "text-area": TextArea,
  "text-pane": TextArea,
  "html-pane": HtmlPane,
  "menu-bar": MenuBar,
  menu: Menu,
  "menu-popup": Menu,
  "menu-item": MenuItem,
  "menu-item-check": MenuItem,
};

/** Properties that often change and move nothing. */
const COSMETIC = new Set([
  "shapes",
  "document",
  "value",
  "background",
  "foreground",
  "translation",
  "scale",
  "rotation",
]);

/** @type {Player | undefined} */
let madePlayer;
const player = () => (madePlayer ??= new Player());

/** The error that has ended the program, if one has. */
let failure = "";
const NOTICE_MILLISECONDS = 8000;
let noticeTimer = 0;

/** False while the browser has refused what the program last copied. */
let isClipboardCurrent = Promise.resolve(true);

/**
 * A view, once pictures have their sizes. One in a hidden window is laid out as if that showed.
 * @param {number} id
 */
async function settled(id) {
  const layOut = () => {
    const root = views.get(id)?.root;
    layOutWindows();
    if (root instanceof WindowView) root.place(root.rect);
  };
  layOut();
  await picturesLoaded();
  layOut();
  return views.get(id);
}

/** @type {Record<string, (command: never) => unknown>} */
const COMMANDS = {
  screen: () => [desktop.offsetWidth, desktop.offsetHeight, Math.round(96 * devicePixelRatio)],
  fonts: installedFonts,

  /** @param {{id: number, text: string}} command */
  "font-metrics": ({ id, text }) => Object.values(measure(text, views.get(id)?.props.font)),

  /** @param {{id: number}} command */
  async bounds({ id }) {
    const { x, y, width, height } = (await settled(id))?.bounds ?? {};
    return [x, y, width, height];
  },

  /** @param {{id: number, size: Pair | null}} command */
  async export({ id, size }) {
    const canvas = await settled(id);
    return canvas instanceof CanvasView ? canvas.toPng(size) : null;
  },

  /** @param {{id: number}} command */
  focus: ({ id }) => requestFocus(views.get(id)),

  /** @param {{id: number}} command */
  reveal: ({ id }) => views.get(id)?.reveal(),

  /** @param {{id: number, host: number, at: Pair}} command */
  popup({ id, host, at: [x, y] }) {
    const [menu, origin] = [views.get(id), views.get(host)?.element.getBoundingClientRect()];
    if (menu instanceof Menu && origin) menu.openAt(origin.x + x, origin.y + y);
  },

  /** @param {{colors: Record<string, Color>}} command */
  "syntax-colors"({ colors }) {
    for (const [part, color] of Object.entries(colors))
      desktop.style.setProperty(`--${part}`, cssColor(color));
  },

  /** @param {{text: string}} command */
  copy({ text }) {
    isClipboardCurrent = navigator.clipboard.writeText(text).then(
      () => true,
      () => false,
    );
  },

  clipboard: async () =>
    (await isClipboardCurrent) ? navigator.clipboard.readText().catch(() => null) : null,

  /** @param {{text: string}} command */
  notify({ text }) {
    notify(text);
    clearTimeout(noticeTimer);
    noticeTimer = setTimeout(notify, NOTICE_MILLISECONDS);
  },

  /** @param {{text: string}} command */
  failure: ({ text }) => (failure = text),

  /** @param {{url: string}} command */
  "play-sound": ({ url }) => player().playFile(url),
  "play-note": (command) => player().playNote(command),
  "play-sequence": (command) => player().playSequence(command),
  "stop-sequence": () => madePlayer?.stopSequence(),
  "mute-track": (command) => madePlayer?.mute(command),
  "channel-bend": (command) => player().bend(command),
  "channel-reverb": (command) => player().setReverb(command),
};

/**
 * A question is answered even if that fails, since the program waits.
 * @param {Command} command
 */
async function carryOut(command) {
  let value;
  try {
    value = await COMMANDS[command.do](/** @type {never} */ (command));
  } finally {
    if (command.number) send({ type: "answer", number: command.number, value: value ?? null });
  }
}

/** @param {Patch} patch */
function apply({ widgets, commands }) {
  for (const [id, changes] of widgets) {
    if (changes?.kind) views.set(id, new KINDS[changes.kind](id, changes.kind));
    const view = views.get(id);
    if (view && changes) Object.assign(view.props, changes);
    else if (views.delete(id)) view?.remove();
  }
  for (const [id, changes] of widgets) if (changes) views.get(id)?.update(changes);
  if (widgets.some(([, changes]) => !changes || Object.keys(changes).some((name) => !COSMETIC.has(name))))
    layOutWindows();
  if (widgets.some(([id, changes]) => !changes || views.get(id) instanceof WindowView)) restack();
  commands.forEach(carryOut);
}

/** @param {boolean} wasReplaced */
function end(wasReplaced) {
  desktop.inert = true;
  document.querySelectorAll(".menu-panel").forEach((panel) => panel.remove());
  clearTimeout(noticeTimer);
  if (wasReplaced) notify("The program is now shown in another tab.");
  else if (failure) notify(`The program has ended with an error: ${failure}`);
  else notify("The program has ended. You can close this tab.");
}

requests.addEventListener("layout", layOutWindows);
arrivals.addEventListener("load", layOutWindows);
addEventListener("resize", layOutWindows);
// After any of these, the system's clipboard may hold something newer.
for (const type of ["copy", "cut", "blur"])
  addEventListener(type, () => (isClipboardCurrent = Promise.resolve(true)));
watchMenus();
listen();
connect(apply, end);
