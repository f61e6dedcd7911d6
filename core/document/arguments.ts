/** What the usual names of arguments mean, and paths into input objects. */

import { isObject, type JsonObject, own } from '../support/exact-json.js';

export const SIZE = /^(first|last|limit|size|count|take|max|top|per_?page|page_?size|max_?results)$/i;
export const PAGE_NUMBER = /^page(_?(number|num|no|index))?$/i;
export const OFFSET = /^(offset|skip|start|start_?index|from)$/i;
export const BEFORE = /^(before|ending_?before)$/i;
export const CURSOR = /^(after|starting_?after|cursor|(page|next)_?token)$/i;
/** These translate the entities below their field. */
export const CONTEXT_ARGS = ['locale', 'language', 'lang'];

export const mayChoosePage = (name: string): boolean =>
  [SIZE, PAGE_NUMBER, OFFSET, BEFORE, CURSOR].some((usual) => usual.test(name));

/** Without a policy to say so. A size, an offset or a page's number is a number, so `from: "Paris"` is none. */
export function choosesPage(name: string, value: unknown): boolean {
  return typeof value === 'number' ? mayChoosePage(name) : BEFORE.test(name) || CURSOR.test(name);
}

export function hasPageArgument(args: JsonObject): boolean {
  return Object.keys(args).some((name) => {
    const value = args[name];
    return isObject(value) ? hasPageArgument(value) : choosesPage(name, value);
  });
}

/** Each value that is no input object, with its dotted path. */
export function leavesOf(args: JsonObject, prefix = ''): [path: string, value: unknown][] {
  return Object.entries(args).flatMap(([name, value]) =>
    isObject(value) ? leavesOf(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );
}

export const lastStepOf = (path: string): string => path.slice(path.lastIndexOf('.') + 1);

export function valueAtPath(args: unknown, path: string): unknown {
  return path.split('.').reduce((parent, step) => (isObject(parent) ? own(parent, step) : undefined), args);
}

/** An input object that this leaves empty goes too. */
export function withoutPaths(args: JsonObject, paths: readonly string[]): JsonObject {
  const kept = Object.entries(args).flatMap(([name, value]) => {
    const below = paths.flatMap((path) => (path.startsWith(`${name}.`) ? path.slice(name.length + 1) : []));
    if (paths.includes(name)) return [];
    if (below.length === 0 || !isObject(value)) return [[name, value]];
    const rest = withoutPaths(value, below);
    return Object.keys(rest).length > 0 ? [[name, rest]] : [];
  });
  return Object.fromEntries(kept);
}
