/** What one endpoint has shown that it takes and refuses, of the additions to documents. */

import type { Document } from '../contracts/document.js';
import { wideHash } from '../support/hash.js';
import { ensure } from '../support/maps.js';

/**
 * - `types`: it takes `__typename`, and no keys.
 * - `none`: it goes as written.
 * - `failing`: it goes as written until that succeeds, since the rewrite may not be to blame.
 * - `suspect`: a mutation whose rewrite has failed, and is given another try.
 */
export type Standing = 'types' | 'none' | 'failing' | 'suspect';

type Size = Pick<Document, 'tokens' | 'aliases'>;

export interface StoredRefusals extends Size {
  /** Oldest first. `until` is in epoch milliseconds. */
  readonly documents: readonly (readonly [hash: string, standing: readonly [Standing, until: number]])[];
}

/** graphql-armor's defaults. */
const COMMON_LIMITS: Size = { tokens: 1000, aliases: 15 };
const MAX_DOCUMENTS = 2000;
/** A failure may have been chance, so the rewrite is tried again after this long. */
const EXPIRY_MS = 86_400_000;
const NEVER = Number.MAX_SAFE_INTEGER;
/** After this many refusals and no success, the origin is taken to run only the texts that it knows. */
const ALLOW_LIST_REFUSALS = 3;

const hashes = new WeakMap<Document, string>();

/** `caller` keeps apart those whose failures must not count for each other. */
const keyOf = (document: Document, caller: string) =>
  ensure(hashes, document, () => wideHash(`${document.name} ${document.text}`)) + caller;

export class Refusals {
  /** Something has changed since {@link save}. */
  isUnsaved = false;
  readonly #documents = new Map<string, readonly [Standing, until: number]>();
  readonly #now: () => number;
  #largest = COMMON_LIMITS;

  constructor(now: () => number) {
    this.#now = now;
  }

  standingOf(document: Document, caller: string): Standing | undefined {
    return this.#documents.size > 0 ? this.#current(this.#documents.get(keyOf(document, caller))) : undefined;
  }

  note(document: Document, caller: string, standing: Standing | undefined, isForGood = false): void {
    if (this.standingOf(document, caller) === standing) return;
    const key = keyOf(document, caller);
    this.#documents.delete(key);
    if (standing) this.#documents.set(key, [standing, isForGood ? NEVER : this.#now() + EXPIRY_MS]);
    const [oldest = ''] = this.#documents.keys();
    if (this.#documents.size > MAX_DOCUMENTS) this.#documents.delete(oldest);
    this.isUnsaved = true;
  }

  suggestAllowList(caller: string): boolean {
    const refused = [...this.#documents].filter(
      ([key, entry]) => key.endsWith(caller) && this.#current(entry) === 'none',
    );
    return refused.length >= ALLOW_LIST_REFUSALS;
  }

  /** Whether it is within the common limits, or the endpoint has run one as large. */
  fits({ tokens, aliases }: Size): boolean {
    return tokens <= this.#largest.tokens && aliases <= this.#largest.aliases;
  }

  noteRun(size: Size): void {
    if (this.fits(size)) return;
    const { tokens, aliases } = this.#largest;
    this.#largest = { tokens: Math.max(tokens, size.tokens), aliases: Math.max(aliases, size.aliases) };
    this.isUnsaved = true;
  }

  save(): StoredRefusals {
    this.isUnsaved = false;
    return { ...this.#largest, documents: [...this.#documents] };
  }

  /** What this instance has seen for itself stands. */
  absorb(stored: StoredRefusals): void {
    const { isUnsaved } = this;
    this.noteRun(stored);
    for (const [key, entry] of stored.documents) ensure(this.#documents, key, () => entry);
    this.isUnsaved = isUnsaved;
  }

  #current(entry: readonly [Standing, until: number] | undefined): Standing | undefined {
    return entry && entry[1] > this.#now() ? entry[0] : undefined;
  }
}
