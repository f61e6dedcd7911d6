/** Cuts a streamed answer, multipart or server-sent events, into the JSON text of its parts. */

/** Takes each chunk of the body, then nothing at its end, and gives the parts that this completes. */
export type PartSplitter = (chunk?: Uint8Array) => string[];

/** Undefined if this content type is no stream of parts. */
export function partSplitter(contentType: string | null): PartSplitter | undefined {
  const [isStream, isMultipart] =
    /^\s*(?:(multipart\/mixed)|text\/event-stream)/i.exec(contentType ?? '') ?? [];
  if (!isStream) return undefined;
  // No line of JSON starts with two hyphens, so the boundary's name does not matter, and a part is
  // complete as soon as they arrive.
  const split = splitterAt(isMultipart ? '\n--' : EVENT_END);
  let isPreamble = Boolean(isMultipart);
  return (chunk) => {
    const parts = split(chunk).map((part) => {
      const isSkipped = isPreamble;
      isPreamble = false;
      return isSkipped ? '' : isMultipart ? bodyOf(part) : eventData(part);
    });
    return parts.filter((part) => part.trim());
  };
}

export const EVENT_END = '\n\n';

/** Gives the texts between delimiters. A bare carriage return is only ever white space. */
export function splitterAt(delimiter: string): PartSplitter {
  const decoder = new TextDecoder();
  // The unfinished part is `start + tail`. Only `tail` is searched again, which keeps the work linear.
  let [start, tail] = ['', '\n'];
  return (chunk) => {
    const text = decoder.decode(chunk, { stream: chunk !== undefined }).replaceAll('\r', '');
    const pieces = (tail + text).split(delimiter);
    const rest = chunk ? (pieces.pop() ?? '') : '';
    if (pieces.length > 0) [pieces[0], start] = [start + pieces[0], ''];
    tail = rest.slice(1 - delimiter.length);
    start += rest.slice(0, 1 - delimiter.length);
    return pieces;
  };
}

function bodyOf(part: string): string {
  const end = part.indexOf('\n\n');
  // What follows the closing boundary is no part.
  return end < 0 || /^[^\n]+--[ \t]*\n(?!content-)/i.test(part) ? '' : part.slice(end + 2);
}

/** Of a server-sent event. */
export function eventData(event: string): string {
  const lines = event.split('\n').filter((line) => line.startsWith('data:'));
  return lines.map((line) => line.slice('data:'.length)).join('\n');
}
