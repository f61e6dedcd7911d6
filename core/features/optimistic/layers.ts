/** Optimistic layers. They lie above the records, in memory only, so none can pass for the origin's word. */

import type { Order } from '../../contracts/time.js';
import { Dependencies } from '../../graph/dependencies.js';
import type { OptimisticLayers, StagedMutation } from '../../graph/hooks.js';
import type { Partition } from '../../graph/partition.js';
import { type Edit, Ledger, tags } from '../../records/ledger.js';
import { mergeRecord } from '../../records/merge.js';
import type { RecordSource } from '../../records/read/source.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import type { Fields } from '../../records/values.js';
import { ensure } from '../../support/maps.js';

export interface Layer extends StagedMutation {
  readonly partition: Partition;
  readonly order: Order;
  readonly records: ReadonlyMap<string, Fields>;
  readonly edits: readonly Edit[];
}

interface LiveLayer extends Layer {
  timer: ReturnType<typeof setTimeout> | undefined;
  isSettled: boolean;
}

/** A tab may close between announcing a mutation and sending it. */
const UNCLAIMED_MS = 10_000;

export class Layers implements OptimisticLayers {
  revision = 0;
  readonly #entries = new Map<string, LiveLayer>();
  readonly #onChange: (changed?: Dependencies) => void;
  /** By audience: the layers of each record, oldest first, and the edits. */
  #views = new Map<string, { records: Map<string, Fields[]>; edits: Edit[] }>();
  #count = 0;

  constructor(onChange: (changed?: Dependencies) => void) {
    this.#onChange = onChange;
  }

  /** A layer that is replaced keeps its order, or it would win over later ones. */
  orderFor(id: string): Order {
    return this.#entries.get(id)?.order ?? OPTIMISTIC_ORDER + String(this.#count++).padStart(10, '0');
  }

  /** A layer that is replaced keeps its place among the others. */
  add(id: string, layer: Layer): void {
    const old = this.#entries.get(id);
    clearTimeout(old?.timer);
    const timer = layer.isHeld ? undefined : setTimeout(() => this.remove(id), UNCLAIMED_MS);
    this.#entries.set(id, { ...layer, timer, isSettled: false });
    this.#announce(old ? [old, layer] : [layer]);
  }

  claim(id: string): Layer | undefined {
    const entry = this.#entries.get(id);
    clearTimeout(entry?.timer);
    return entry;
  }

  settle(id: string): void {
    const entry = this.#entries.get(id);
    if (entry) entry.isSettled = true;
    this.#changed();
  }

  /** The mutation is over. A held layer outlasts one that did not succeed. */
  end(id: string): void {
    const entry = this.#entries.get(id);
    if (entry && (entry.isSettled || !entry.isHeld)) this.remove(id);
  }

  remove(id: string): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    clearTimeout(entry.timer);
    this.#entries.delete(id);
    this.#announce([entry]);
  }

  over(source: RecordSource, { audience }: Partition): RecordSource {
    if (this.#entries.size === 0) return source;
    const { records, edits } = ensure(this.#views, audience, () => this.#viewFor(audience));
    const merged = new Map<string, Fields>();
    const get = (key: string) => {
      const [base, above] = [source.get(key), records.get(key)];
      if (!above || base === undefined) return base;
      const stack = base ? [base, ...above] : above;
      return ensure(merged, key, () =>
        stack.reduce((lower, upper) => mergeRecord(lower, upper, { resolve: source.get })),
      );
    };
    const { ledger } = source;
    return {
      ...source,
      get,
      ledger:
        edits.length > 0
          ? new Ledger(ledger.marks, [...ledger.edits, ...edits], false, ledger.causes)
          : ledger,
    };
  }

  #viewFor(audience: string): { records: Map<string, Fields[]>; edits: Edit[] } {
    const view = { records: new Map<string, Fields[]>(), edits: [] as Edit[] };
    for (const { partition, records, edits, isSettled } of this.#entries.values()) {
      if (isSettled || partition.audience !== audience) continue;
      for (const [key, record] of records) ensure(view.records, key, () => []).push(record);
      view.edits.push(...edits);
    }
    return view;
  }

  #changed(): void {
    this.#views = new Map();
    this.revision++;
  }

  #announce(layers: readonly Layer[]): void {
    this.#changed();
    const changed = new Dependencies();
    for (const { partition, records, edits } of layers) {
      for (const key of records.keys()) changed.record(partition.space, key);
      for (const { field } of edits) changed.record(partition.space, tags.field(field));
    }
    // A held layer was staged without credentials, so its space may not be the one that its readers use.
    this.#onChange(layers.some(({ isHeld }) => isHeld) ? undefined : changed);
  }
}
