// Finding the comments, keywords, strings, numbers and parentheses in source code.

/** @typedef {{start: number, end: number, kind: string}} Token */

const C = `auto break case char const continue default do double else enum extern float for goto if
  inline int long register return short signed sizeof static struct switch typedef union unsigned void
  volatile while`;
const OBJECTS = "catch class false new private protected public this throw true try";

/** @type {Record<string, string | undefined>} */
const KEYWORDS = {
  lsp: "fn lambda lambda-macro nil true",
  c: C,
  cpp: `${C} ${OBJECTS} bool constexpr delete explicit friend namespace nullptr operator template
    typename using virtual`,
  java: `${OBJECTS} abstract assert boolean break byte case char continue default do double else enum
    extends final finally float for if implements import instanceof int interface long native null
    package return short static super switch synchronized throws transient void volatile while`,
  php: `${OBJECTS} abstract and array as break case const continue default do echo else elseif extends
    final finally fn for foreach function global if implements include instanceof interface isset match
    namespace null or print require return static switch unset use while`,
};

const LISP = new RegExp(
  [
    /(?<comment>[;#].*)/,
    /(?<string>"(?:[^"\\]|\\[^])*"?|\[text\][^]*?(?:\[\/text\]|$))/,
    /(?<braces>\{)/,
    /(?<number>[-+]?(?:0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)L?(?![^\s()]))/,
    /(?<quoted>'[^\s()"'{};]*)/,
    /(?<parenthesis>[()])/,
    /(?<word>[^\s()"'{},;]+)/,
  ]
    .map((part) => part.source)
    .join("|"),
  "gi",
);

/** @param {RegExp} lineComment */
const cLike = (lineComment) =>
  new RegExp(
    [
      `(?<comment>${lineComment.source}|${/\/\*[^]*?(?:\*\/|$)/.source})`,
      /(?<string>"(?:[^"\\\n]|\\[^])*"?|'(?:[^'\\\n]|\\[^])*'?)/.source,
      /(?<number>\d[\w.]*)/.source,
      /(?<quoted>[#$]\w+)/.source,
      /(?<parenthesis>[()[\]{}])/.source,
      /(?<word>\w+)/.source,
    ].join("|"),
    "g",
  );

/**
 * Where a string in braces, which nest, ends.
 * @param {string} text
 * @param {number} start
 */
function endOfBraces(text, start) {
  let depth = 0;
  for (let at = start; at < text.length; at++) {
    if (text[at] === "{") depth++;
    else if (text[at] === "}" && --depth === 0) return at + 1;
  }
  return text.length;
}

/**
 * @param {string} language
 * @param {string[]} moreKeywords
 * @returns {(text: string) => Token[]}
 */
export function tokeniser(language, moreKeywords) {
  const keywords = new Set([
    ...(KEYWORDS[language] ?? "").split(/\s+/),
    ...(language === "lsp" ? moreKeywords : []),
  ]);
  const pattern = language === "lsp" ? LISP : cLike(language === "php" ? /\/\/.*|#.*/ : /\/\/.*/);
  return (text) => {
    const tokens = [];
    pattern.lastIndex = 0;
    for (let match; (match = pattern.exec(text));) {
      const { groups = {}, index: start } = match;
      let kind = Object.keys(groups).find((name) => groups[name] !== undefined) ?? "word";
      if (kind === "braces") [kind, pattern.lastIndex] = ["string", endOfBraces(text, start)];
      if (kind === "word" && keywords.has(match[0])) kind = "keyword";
      if (kind !== "word") tokens.push({ start, end: pattern.lastIndex, kind });
    }
    return tokens;
  };
}

/**
 * The parenthesis beside the caret and its partner, in order; or none.
 * @param {string} text
 * @param {number} caret
 * @param {Token[]} tokens Those in comments and strings do not count.
 */
export function matchingParentheses(text, caret, tokens) {
  const start = [caret - 1, caret].find((at) => text[at] === "(" || text[at] === ")");
  if (start === undefined) return [];
  const code = new Set(tokens.filter((token) => token.kind === "parenthesis").map((token) => token.start));
  const counts = (/** @type {number} */ at) => tokens.length === 0 || code.has(at);
  const step = text[start] === "(" ? 1 : -1;
  for (let at = start, depth = 0; counts(start) && at >= 0 && at < text.length; at += step) {
    if ((text[at] === "(" || text[at] === ")") && counts(at)) depth += text[at] === text[start] ? 1 : -1;
    if (depth === 0) return [Math.min(start, at), Math.max(start, at)];
  }
  return [];
}
