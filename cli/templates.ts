/** Finds the templates in source code that are marked as GraphQL. */

import { Source } from 'graphql';
import jsTokens from 'js-tokens';
import { positionIn } from './findings.js';

/** A tag or a call, perhaps with type arguments, or a comment. */
const MARK = /((?<![\w$])(gql|graphql)\s*(<[^`;()]*>\s*)?(\(\s*)?|\/\*\s*(GraphQL|graphql|gql)\s*\*\/\s*)$/;
const MARK_LENGTH = 250;

export interface Template {
  /** Escapes and interpolations are blanked, so that positions hold. */
  readonly source: Source;
  /** Part of a definition is interpolated, and not just whole fragments. */
  readonly isComputed: boolean;
}

/** Where a template's text starts and ends, between its interpolations. */
type Span = readonly [start: number, end: number];

const blank = (text: string) => text.replace(/./g, ' ');

/** JSX is not told apart, since a wrong guess at it would hide the rest of the file, and not just of a line. */
function* spansIn(code: string): Generator<Span[]> {
  const open: Span[][] = [];
  let offset = 0;
  for (const { type, value } of jsTokens(code)) {
    const start = offset + 1;
    offset += value.length;
    if (type === 'TemplateHead') open.push([[start, offset - 2]]);
    else if (type === 'TemplateMiddle') open.at(-1)?.push([start, offset - 2]);
    else if (type === 'TemplateTail') yield [...(open.pop() ?? []), [start, offset - 1]];
    else if (type === 'NoSubstitutionTemplate') yield [[start, offset - 1]];
  }
}

export function* templatesIn(code: string, file: string): Generator<Template> {
  if (!/gql|graphql/i.test(code)) return;
  const whole = new Source(code, file);
  for (const spans of spansIn(code)) {
    const [start = 0, end] = spans[0] ?? [];
    const before = code.slice(Math.max(0, start - MARK_LENGTH), start - 1);
    if (!MARK.test(before) && !/^\s*#graphql\b/.test(code.slice(start, end))) continue;
    let body = '';
    let isComputed = false;
    for (const [from, to] of spans) {
      if (from > start) {
        const written = body.replace(/#.*/g, '').trimEnd();
        isComputed ||= written.split('{').length !== written.split('}').length || /[^}]$/.test(written);
        body = body.replace(/\.\.\.\s*$/, blank) + blank(code.slice(start + body.length, from));
      }
      body += code.slice(from, to).replace(/\\(?:[nrt]|(.))/gs, (_, kept = ' ') => ` ${kept}`);
    }
    yield { source: new Source(body, file, positionIn(whole, start)), isComputed };
  }
}
