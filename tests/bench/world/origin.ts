/** A real executor, whose answers can be computed ahead so that no timing includes them. */

import { buildSchema, executeSync, parse } from 'graphql';
import { feedOf, userOf } from './data.js';
import { type Call, postInit, SDL } from './documents.js';
import { LIST_SDL, listResolvers, noteOf } from './lists.js';

const schema = buildSchema(SDL + LIST_SDL);

export function execute(body: string, revision = 0): string {
  const { query, variables } = JSON.parse(body);
  const rootValue = {
    ...listResolvers,
    feed: ({ channel, size }) => feedOf(channel, size, revision),
    user: ({ id }) => userOf(id),
    me: () => userOf('ana'),
    rows: ({ list, size }) => Array.from({ length: size }, (_, index) => noteOf(list, index)),
    follow: ({ id, followers }) => userOf(id, followers),
  };
  const result = executeSync({ schema, document: parse(query), variableValues: variables, rootValue });
  if (result.errors) throw new Error(`The origin failed: ${result.errors[0].message}`);
  return JSON.stringify(result);
}

/** What the origin says to the app's own document. */
export const truthOf = (call: Call, revision = 0) => execute(postInit(call).body, revision);

/** Numbers that a double would not print back: as Python and Java write whole floats, and one of 64 bits. */
export const SPELLINGS = {
  plain: (answer: string) => answer,
  floats: (answer: string) => answer.replace(/"likes":\d+/g, '$&.0'),
  long: (answer: string) => answer.replace(/"likes":\d+/, '"likes":9007199254740993'),
};

/** Keeps each answer as bytes, off the JavaScript heap. */
export class Origin {
  requests = 0;
  /** How many answers were not ready. It must not move while a clock runs. */
  computed = 0;
  revision = 0;
  spelling: keyof typeof SPELLINGS = 'plain';
  readonly #answers = new Map<string, Uint8Array>();

  answer(body: string): Uint8Array {
    this.requests++;
    const key = this.spelling + this.revision + body;
    if (!this.#answers.has(key)) {
      this.computed++;
      this.#answers.set(
        key,
        new TextEncoder().encode(SPELLINGS[this.spelling](execute(body, this.revision))),
      );
    }
    return this.#answers.get(key);
  }

  readonly fetch = async (request: Request) => jsonResponse(this.answer(await request.text()));
}

export const jsonResponse = (body: BodyInit) =>
  new Response(body, { headers: { 'content-type': 'application/json' } });
