/** A row of the HTTP tier: a response as it came, with what it takes to tell that it is outdated. */

import type { Row } from '../contracts/store.js';
import type { Stamp } from '../contracts/time.js';
import { quickHash } from '../support/hash.js';
import type { Fields } from './values.js';

export interface StoredResponse {
  /** The document and variables that it answers. Checked on each read, since the row's key is only a hash. */
  readonly request: string;
  readonly operationName: string | undefined;
  readonly body: string;
  readonly etag: string | undefined;
  readonly stamp: Stamp;
  /** The shortest max age that the policies gave any part of it. */
  readonly maxAge: number | undefined;
  /** It is stale once any of these is marked. */
  readonly tags: readonly string[];
}

const PREFIX = '#';

export const responseKey = (request: string): string =>
  `${PREFIX}${quickHash(request).toString(36)}${request.length.toString(36)}`;

export class WholeResponse implements Row {
  readonly entry: StoredResponse;
  /** What it said of each record. A newer record that says otherwise ends it. */
  readonly claims: ReadonlyMap<string, Fields>;
  readonly pinned: boolean;
  readonly bytes: number;

  constructor(entry: StoredResponse, claims: ReadonlyMap<string, Fields>, pinned = false) {
    this.entry = entry;
    this.claims = claims;
    this.pinned = pinned;
    let bytes = 256 + entry.request.length + entry.body.length + entry.tags.length * 48;
    for (const record of claims.values()) bytes += record.bytes;
    this.bytes = bytes;
  }

  asStale(): WholeResponse {
    const { entry, claims, pinned } = this;
    return new WholeResponse({ ...entry, stamp: { ...entry.stamp, stale: true } }, claims, pinned);
  }
}
