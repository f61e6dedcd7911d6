/** Cuts the added keys out of an answer's bytes, which saves serializing and encoding it again. */

const QUOTE = 0x22;
const COMMA = 0x2c;
const COLON = 0x3a;
const BACKSLASH = 0x5c;
const UNDERSCORE = 0x5f;
const OPEN_BRACE = 0x7b;
const CLOSE_BRACE = 0x7d;
/** What may be in a name, a number, `true`, `false` or `null`. */
const IS_BARE = Array.from({ length: 128 }, (_, code) => /[\w.+-]/.test(String.fromCharCode(code)));

/** The caller must know that no scalar holds such a key. Undefined if the JSON is not laid out simply enough. */
export function cutAdditions(body: Uint8Array, prefix: string): Uint8Array<ArrayBuffer> | undefined {
  const kept = body.slice();
  let length = 0;
  let from = 0;
  for (
    let name = body.indexOf(UNDERSCORE);
    name >= 0;
    name = body.indexOf(UNDERSCORE, Math.max(from, name + 1))
  ) {
    const start = name - 1;
    if (body[start] !== QUOTE || !startsWith(body, name, prefix)) continue;
    const before = body[start - 1];
    const end = endOfMember(body, name);
    if ((before !== COMMA && before !== OPEN_BRACE) || end === undefined) return undefined;
    // A member takes the comma before it, or if there is none left, the one after it.
    const hasComma = before === COMMA && start > from;
    const to = hasComma ? start - 1 : start;
    kept.copyWithin(length, from, to);
    length += to - from;
    from = !hasComma && body[end] === COMMA ? end + 1 : end;
  }
  return kept.copyWithin(length, from).subarray(0, length + body.length - from);
}

function startsWith(body: Uint8Array, at: number, text: string): boolean {
  for (let index = 0; index < text.length; index++)
    if (body[at + index] !== text.charCodeAt(index)) return false;
  return true;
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
