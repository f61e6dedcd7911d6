/** Optimistic layers. They lie above the records, in memory only, so none can pass for the origin's word. */

import type { Order } from '../../contracts/time.js';
import { Dependencies } from '../../graph/dependencies.js';
import type { OptimisticLayers, StagedMutation } from '../../graph/hooks.js';
import type { Partition } from '../../graph/partition.js';
import { type Edit, Ledger } from '../../records/ledger.js';
import { mergeRecord } from '../../records/merge.js';
import type { RecordSource } from '../../records/read/source.js';
import { OPTIMISTIC_ORDER } from '../../records/stamp.js';
import { tags } from '../../records/tags.js';
import type { Fields } from '../../records/values.js';
import { ensure } from '../../support/maps.js';
import { type Addition, isEcho } from './echo.js';

export interface Layer extends StagedMutation {
  readonly partition: Partition;
  readonly order: Order;
  readonly records: ReadonlyMap<string, Fields>;
  readonly edits: readonly Edit[];
  readonly additions: readonly Addition[];
}

interface LiveLayer extends Layer {
  timer: ReturnType<typeof setTimeout> | undefined;
  isSettled: boolean;
  /** Once its mutation is sent: by the key of an addition, that of its echo. */
  echoes?: Map<unknown, string>;
}

/** What one audience sees of the layers. */
interface View {
  /** The layers of each record, oldest first. */
  readonly records: Map<string, Fields[]>;
  readonly edits: Edit[];
  readonly queuedRows: Map<string, Fields | undefined>;
}

/** A tab may close between announcing a mutation and sending it. */
const UNCLAIMED_MS = 10_000;

export class Layers implements OptimisticLayers {
  revision = 0;
  readonly #entries = new Map<string, LiveLayer>();
  readonly #onChange: (changed?: Dependencies) => void;
  #views = new Map<string, View>();
  #count = 0;

  constructor(onChange: (changed?: Dependencies) => void) {
    this.#onChange = onChange;
  }

  get isEmpty(): boolean {
    return this.#entries.size === 0;
  }

  /** A layer that is replaced keeps its order, or it would win over later ones. */
  orderFor(id: string): Order {
    return this.#entries.get(id)?.order ?? OPTIMISTIC_ORDER + String(this.#count++).padStart(10, '0');
  }

  /** A layer that is replaced keeps its place among the others. */
  add(id: string, layer: Layer): void {
    const old = this.#entries.get(id);
    clearTimeout(old?.timer);
    const timer = layer.isQueued ? undefined : setTimeout(() => this.remove(id), UNCLAIMED_MS);
    this.#entries.set(id, { ...layer, timer, isSettled: false });
    this.#announce(old ? [old, layer] : [layer]);
  }

  claim(id: string): Layer | undefined {
    const entry = this.#entries.get(id);
    clearTimeout(entry?.timer);
    if (entry) entry.echoes ??= new Map();
    return entry;
  }

  /** A subscription has brought a record that the cache did not know. */
  noteNewRecord({ audience }: Partition, key: string, record: Fields): void {
    const sent = [...this.#entries.values()].filter(
      (layer) => layer.echoes && layer.partition.audience === audience,
    );
    if (sent.some(({ echoes }) => [...(echoes?.values() ?? [])].includes(key))) return;
    for (const { additions, echoes } of sent) {
      const addition = additions.find((each) => !echoes?.has(each.key) && isEcho(each, record));
      if (!addition) continue;
      echoes?.set(addition.key, key);
      this.#changed();
      return;
    }
  }

  settle(id: string): void {
    const entry = this.#entries.get(id);
    if (entry) entry.isSettled = true;
    this.#changed();
  }

  /** The mutation is over. A queued layer outlasts one that did not succeed. */
  end(id: string): void {
    const entry = this.#entries.get(id);
    if (entry && (entry.isSettled || !entry.isQueued)) this.remove(id);
  }

  remove(id: string): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    clearTimeout(entry.timer);
    this.#entries.delete(id);
    this.#announce([entry]);
  }

  over(source: RecordSource, { audience }: Partition): RecordSource {
    if (this.isEmpty) return source;
    const { records, edits, queuedRows } = ensure(this.#views, audience, () => this.#viewFor(audience));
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
      queuedRows,
      isQueuedRow: (key) => queuedRows.has(key) && source.get(key) === null,
      ledger:
        edits.length > 0
          ? new Ledger(ledger.marks, [...ledger.edits, ...edits], false, ledger.causes)
          : ledger,
    };
  }

  #viewFor(audience: string): View {
    const view: View = { records: new Map(), edits: [], queuedRows: new Map() };
    for (const {
      partition,
      records,
      edits,
      additions,
      echoes,
      isQueued,
      isSettled,
    } of this.#entries.values()) {
      if (isSettled || partition.audience !== audience) continue;
      for (const [key, record] of records) ensure(view.records, key, () => []).push(record);
      for (const edit of edits)
        view.edits.push(echoes?.has(edit.item) ? { ...edit, echo: echoes.get(edit.item) } : edit);
      if (isQueued) for (const { key } of additions) view.queuedRows.set(key, undefined);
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
    // A queued layer was staged without credentials, so its space may not be the one that its readers use.
    this.#onChange(layers.some(({ isQueued }) => isQueued) ? undefined : changed);
  }
}
