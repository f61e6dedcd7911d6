/** Joins the parts of a `@defer` or `@stream` answer, in the format with paths and in the one with ids. */

import { isObject, type JsonObject, own, parseObject, stringifyExact } from '../support/exact-json.js';

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : value ? [value] : []);

export class IncrementalResult {
  /** The result so far, as one response would give it. Later parts change it in place. */
  readonly result: JsonObject = {};
  /** `broken`: a part made no sense, so nothing more is taken and the result is never whole. */
  state: 'empty' | 'open' | 'done' | 'broken' = 'empty';
  /** Some deferred fragment or streamed list failed, and may have left a hole that nothing marks. */
  hasHoles = false;
  /** The length of all parts so far. */
  size = 0;
  /** The path of each pending id. */
  readonly #paths = new Map<unknown, unknown>();

  /** Takes the JSON text of the next part. */
  add(text: string): void {
    const part = parseObject(text);
    this.size += text.length;
    // A heartbeat.
    if (this.state === 'broken' || (part && Object.keys(part).length === 0)) return;
    try {
      this.state =
        part && this.state !== 'done' && this.#take(part) ? (part.hasNext ? 'open' : 'done') : 'broken';
    } catch {
      // Nested deeper than the stack.
      this.state = 'broken';
    }
  }

  /** The result's JSON text, with every number's digits. */
  toString(): string {
    return stringifyExact(this.result);
  }

  #take(part: JsonObject): boolean {
    const { result } = this;
    for (const pending of listOf(part.pending))
      if (isObject(pending)) this.#paths.set(pending.id, pending.path);
    if (this.state === 'empty') {
      if (!('data' in part || 'errors' in part)) return false;
      if ('data' in part) result.data = part.data;
      this.#note(part);
    } else if (typeof part.hasNext !== 'boolean' || !this.#patch(part, true)) return false;

    if (!listOf(part.incremental).every((entry) => isObject(entry) && this.#patch(entry))) return false;
    for (const completed of listOf(part.completed)) {
      if (!isObject(completed)) return false;
      this.#note(completed);
      this.#paths.delete(completed.id);
    }
    if (!part.hasNext && this.#paths.size > 0) this.hasHoles = true;
    return true;
  }

  /** The earliest servers send a patch as a part of its own, so with `isPart` there may or may not be one. */
  #patch(entry: JsonObject, isPart = false): boolean {
    const { id, data, items } = entry;
    this.#note(entry);
    if (isPart && data === undefined && items === undefined) return true;
    const base = entry.path ?? this.#paths.get(id);
    if (!Array.isArray(base)) return false;
    const path = [...base, ...listOf(entry.subPath)];
    const index = items !== undefined && entry.path ? path.pop() : undefined;
    const target = path.reduce(child, this.result.data);
    // It failed, or an error has taken its place away.
    if (!(data ?? items) || target === null) {
      this.hasHoles = true;
      return true;
    }
    if (!Array.isArray(items)) return isObject(target) && isObject(data) && merge(target, data) === target;
    if (!Array.isArray(target)) return false;
    const first = index ?? target.length;
    if (!Number.isInteger(first) || first < 0 || first > target.length) return false;
    for (const [offset, item] of items.entries())
      target[first + offset] = merge(target[first + offset], item);
    return true;
  }

  #note({ errors, extensions }: JsonObject): void {
    const { result } = this;
    for (const error of listOf(errors)) {
      result.errors ??= [];
      (result.errors as unknown[]).push(error);
      this.hasHoles ||= this.state !== 'empty';
    }
    if (isObject(extensions)) result.extensions = gather(result.extensions, extensions);
  }
}

/** Null once the path has met a null; undefined if it leads nowhere. */
function child(parent: unknown, key: unknown): unknown {
  if (parent === null) return null;
  return isObject(parent) || Array.isArray(parent) ? own(parent as JsonObject, String(key)) : undefined;
}

function merge(target: unknown, source: unknown): unknown {
  const isAlike = Array.isArray(target) ? Array.isArray(source) : isObject(target) && isObject(source);
  if (!isAlike) return source;
  for (const [key, item] of Object.entries(source as JsonObject)) {
    // Assigning to `__proto__` would not make a field.
    const value = merge(own(target as JsonObject, key), item);
    Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
  }
  return target;
}

/** Each part's extensions speak of that part, so lists (of cache hints, say) add up. */
function gather(known: unknown, added: unknown): unknown {
  if (Array.isArray(known) && Array.isArray(added)) return [...known, ...added];
  if (!isObject(known) || !isObject(added)) return added;
  const entries = Object.entries(added).map(([key, value]) => [key, gather(own(known, key), value)]);
  return { ...known, ...Object.fromEntries(entries) };
}
