/**
 * Moves the database from one root to the next. Work is done outside any transaction, against a known root;
 * a short transaction then applies it if that root is still there. If it is not, the work is done again.
 */

import { GqlboxError } from '../../core/support/error.js';
import { createTurns } from '../../core/support/turns.js';
import { type Content, seal, unseal } from './checksum.js';
import { ChunkCache } from './chunk-cache.js';
import { CHUNKS, Database, nameOf, ROOT } from './database.js';
import { isReadable } from './pages.js';
import { emptyRoot, type Root } from './root.js';
import { type Loader, Mismatch, PAGE, under, View } from './view.js';
import { WriteLock } from './write-lock.js';

interface State {
  readonly root: Root;
  readonly text: string;
}

const MAX_TRIES = 50;

export class Log {
  readonly chunks = new ChunkCache(0);
  readonly #database: Database;
  readonly #lock: WriteLock;
  readonly #onRoot: (root: Root | undefined) => void;
  #state: State | undefined;
  /** Transactions are numbered as they start, so that a late answer cannot replace a newer state. */
  #started = 0;
  #adopted = 0;
  /** The term of the lock under which the root was last read. */
  #readUnder: object | undefined;
  readonly #inTurn = createTurns();

  /** `onRoot` hears of each new root as it becomes the current one, and `undefined` when none is known. */
  constructor(name: string, onRoot: (root: Root | undefined) => void) {
    this.#database = new Database(name, () => this.#adopt(undefined, ++this.#started));
    this.#lock = new WriteLock(name);
    this.#onRoot = onRoot;
    // An active worker was started for a request, and these can overlap the rest of its start-up.
    if ((globalThis as { serviceWorker?: { state: string } }).serviceWorker?.state !== 'activated') return;
    this.#lock.seek();
    this.#database.run(async () => {}).catch(() => {});
  }

  get root(): Root | undefined {
    return this.#state?.root;
  }

  /** The newest root, by any writer. */
  async latest(): Promise<Root> {
    const { term } = this.#lock;
    if (this.#state && term && term === this.#readUnder) return this.#state.root;
    this.#lock.seek();
    return (await this.#refresh()).root;
  }

  /** Runs `job` on the current state, which it must not change. */
  read<Value>(job: (view: View) => Promise<Value>): Promise<Value> {
    return this.#attempt(({ root }) => job(new View(root, this.#load)));
  }

  /**
   * Applies what `job` does to its view, unless it returns false. Gives the new root if so. `onApplied` runs
   * just before that root becomes the current one, if it directly follows the one that the job saw.
   */
  update(job: (view: View) => Promise<boolean>, onApplied?: (root: Root) => void): Promise<Root | undefined> {
    return this.#inTurn(() =>
      this.#attempt(async (state) => {
        const view = new View(JSON.parse(state.text), this.#load);
        if (!(await job(view))) return undefined;
        if (await this.#write(state, view, onApplied)) return view.root;
        throw new Mismatch();
      }),
    );
  }

  async pageIds(space: string): Promise<number[]> {
    const keys = await this.#database.run((db) => db.getAllKeys(CHUNKS, under(space, PAGE)));
    return keys.map((key) => (key as number[])[2] as number);
  }

  /** Empties the store but for its inline rows. With the disk too full for a new root, the chunks still go. */
  async wipe(): Promise<void> {
    while (!(await this.#reset(await this.#refresh())));
  }

  close(): void {
    this.#lock.release();
    this.#database.close();
  }

  async #attempt<Value>(job: (state: State) => Promise<Value>): Promise<Value> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      if (!this.#state) await this.#refresh();
      const state = this.#state;
      if (!state) continue;
      try {
        return await job(state);
      } catch (error) {
        if (!(error instanceof Mismatch || nameOf(error) === 'NotReadableError')) throw error;
        if ((await this.#refresh()).text === state.text && (await this.#reset(state))) throw damaged();
      }
    }
    throw busy();
  }

  async #refresh(): Promise<State> {
    for (let tries = 0; tries < MAX_TRIES; tries++) {
      let ticket = 0;
      let term: object | undefined;
      const stored: unknown = await this.#database.run((db) => {
        ticket = ++this.#started;
        // As late as this, since a worker that starts gets its lock while the database opens.
        term = this.#lock.term;
        return db.get(ROOT, 0);
      });
      const text = unseal(stored, 0);
      if (typeof text === 'string') {
        if (text !== this.#state?.text) this.#adopt({ root: JSON.parse(text), text }, ticket);
        else this.#adopted = Math.max(this.#adopted, ticket);
      } else {
        const isReset = await this.#reset(undefined);
        if (!isReset) continue;
        if (stored !== undefined) throw damaged();
      }
      if (!this.#state) continue;
      this.#readUnder = term;
      return this.#state;
    }
    throw busy();
  }

  /** False if the stored root is no longer `from`, where `undefined` is a missing or damaged one. */
  async #reset(from: State | undefined): Promise<boolean> {
    const inline = from?.root.inline.filter(([, line]) => isReadable(line));
    const view = new View(emptyRoot(this.root?.version, inline), this.#load);
    try {
      return await this.#write(from, view);
    } catch (error) {
      if (nameOf(error) === 'QuotaExceededError') {
        // A transaction that only deletes needs no room.
        await this.#database.run((db) => db.clear(CHUNKS));
        this.#database.close();
      }
      throw error;
    }
  }

  async #write(from: State | undefined, view: View, onApplied?: (root: Root) => void): Promise<boolean> {
    const { root, deletes, drops } = view;
    const puts = await view.sealedPuts();
    const text = JSON.stringify(root);
    return this.#lock.whileWriting(() =>
      this.#database.run(
        async (db) => {
          const ticket = ++this.#started;
          const transaction = db.transaction([ROOT, CHUNKS], 'readwrite', { durability: 'relaxed' });
          const roots = transaction.objectStore(ROOT);
          const chunks = transaction.objectStore(CHUNKS);
          // The writes do not wait for the check: it is quicker to undo them in the rare case that it fails.
          let isOutdated = false;
          const requests: Promise<unknown>[] = [transaction.done];
          const check = roots.get(0).then((stored) => {
            isOutdated = unseal(stored, 0) !== from?.text;
            if (isOutdated) transaction.abort();
          });
          requests.push(check, roots.put(seal(text, 0), 0));
          if (root.seed !== from?.root.seed) requests.push(chunks.clear());
          for (const space of drops) requests.push(chunks.delete(under(space)));
          for (const key of deletes) requests.push(chunks.delete(key));
          for (const [key, sealed] of puts) requests.push(chunks.put(sealed, key));
          const [outcome] = await Promise.allSettled(requests);
          if (isOutdated) return false;
          if (outcome?.status === 'rejected') throw outcome.reason;
          if (this.#state === from) {
            onApplied?.(root);
            this.chunks.apply(view);
          }
          this.#adopt({ root, text }, ticket);
          return true;
        },
        1 + puts.length + deletes.length,
      ),
    );
  }

  #adopt(state: State | undefined, ticket: number): void {
    if (ticket < this.#adopted) return;
    if (state?.root.seed !== this.root?.seed) this.chunks.trim(0);
    this.#adopted = ticket;
    this.#state = state;
    this.#onRoot(state?.root);
  }

  readonly #load: Loader = async ({ seed }, keys, fromDisk) => {
    const contents = keys.map((key) => (fromDisk ? undefined : this.chunks.find(seed, key)));
    if (!contents.includes(undefined)) return contents as Content[];
    const stored: unknown[] = await this.#database.run((db) => {
      const { store, done } = db.transaction(CHUNKS);
      done.catch(() => {});
      return Promise.all(keys.map((key, at) => contents[at] ?? store.get(key)));
    });
    return keys.map((key, at) => {
      const content = contents[at] ?? unseal(stored[at], seed + key[2]);
      if (content === undefined) throw new Mismatch();
      if (!fromDisk) this.chunks.keep(seed, key, content);
      return content;
    });
  };
}

const damaged = () => new GqlboxError('store-damaged', 'The database was damaged, and has been emptied.');
const busy = () => new GqlboxError('store-busy', 'Other writers keep changing the database.');
