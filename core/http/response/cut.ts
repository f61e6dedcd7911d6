/** Cuts the added keys out of an answer's bytes, which saves serializing and encoding it again. */

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
/** What may be in a name, a number, `true`, `false` or `null`. */
const IS_BARE = Array.from({ length: 128 }, (_, code) => /[\w.+-]/.test(String.fromCharCode(code)));
const DATA_OPENING = '{"data":{';

/**
 * Whether each object in an answer stands under one of these keys, so that it has no errors, no extensions and no
 * scalar that holds an object. This needs no parsing. It may say no wrongly, as for a brace in a string.
 */
export function hasObjectsOnlyUnder(keys: ReadonlySet<string>, text: string): boolean {
  if (!text.startsWith(DATA_OPENING)) return false;
  for (let at = text.indexOf('{', DATA_OPENING.length); at >= 0; at = text.indexOf('{', at + 1)) {
    // The first object in this list has spoken for it.
    if (text[at - 1] === ',' && text[at - 2] === '}') continue;
    let colon = at - 1;
    while (text[colon] === '[') colon--;
    if (text[colon] !== ':' || text[colon - 1] !== '"') return false;
    if (!keys.has(text.slice(text.lastIndexOf('"', colon - 2) + 1, colon - 1))) return false;
  }
  return true;
}

/**
 * Cuts in place. `text` is `body` decoded, and the caller must know that no scalar holds such a key. If the JSON
 * is not laid out simply enough, it gives undefined and changes nothing.
 */
export function cutAdditions(
  body: Uint8Array<ArrayBuffer>,
  text: string,
  prefix: string,
): Uint8Array<ArrayBuffer> | undefined {
  // Text is searched several times as fast as bytes are. This one has a character for each byte.
  const searched = text.length === body.length ? text : new TextDecoder('latin1').decode(body);
  /** The start and the end of each run of bytes that stays. */
  const runs: number[] = [];
  let from = 0;
  for (
    let name = searched.indexOf(prefix);
    name >= 0;
    name = searched.indexOf(prefix, Math.max(from, name + 1))
  ) {
    const start = name - 1;
    if (body[start] !== QUOTE) continue;
    const before = body[start - 1];
    const end = endOfMember(body, name);
    if ((before !== COMMA && before !== OPEN_BRACE) || end === undefined) return undefined;
    // A member takes the comma before it, or if there is none left, the one after it.
    const hasComma = before === COMMA && start > from;
    runs.push(from, hasComma ? start - 1 : start);
    from = !hasComma && body[end] === COMMA ? end + 1 : end;
  }
  runs.push(from, body.length);
  let length = 0;
  for (let run = 0; run < runs.length; run += 2) {
    const start = runs[run] as number;
    const end = runs[run + 1] as number;
    body.copyWithin(length, start, end);
    length += end - start;
  }
  return body.subarray(0, length);
}

/** Just past `name":value`, if the value is a plain one and a comma or a brace follows at once. */
function endOfMember(body: Uint8Array, name: number): number | undefined {
  let at = name;
  while (IS_BARE[body[at] ?? 0]) at++;
  if (body[at++] !== QUOTE || body[at++] !== COLON) return undefined;
  if (body[at] === QUOTE) {
    while (body[++at] !== QUOTE) if (body[at] === BACKSLASH || at >= body.length) return undefined;
    at++;
  } else while (IS_BARE[body[at] ?? 0]) at++;
  return body[at] === COMMA || body[at] === CLOSE_BRACE ? at : undefined;
}
