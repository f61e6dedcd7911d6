/** Direct access to a store's database, to inspect or damage it. It runs in Node and in a browser. */

import { type IDBPDatabase, openDB } from 'idb';

export type RawValue = { store: string; key: any; value: any };

export async function withDatabase<Value>(name: string, work: (db: IDBPDatabase) => Promise<Value>) {
  const db = await openDB(name);
  try {
    return await work(db);
  } finally {
    db.close();
  }
}

export function rawValues(name: string): Promise<RawValue[]> {
  return withDatabase(name, async (db) => {
    const stores = [...db.objectStoreNames];
    const transaction = db.transaction(stores);
    const lists = stores.map(async (store) => {
      const source = transaction.objectStore(store);
      const [keys, values] = await Promise.all([source.getAllKeys(), source.getAll()]);
      return keys.map((key, at) => ({ store, key, value: values[at] }));
    });
    return (await Promise.all(lists)).flat();
  });
}

/** An undefined value deletes. */
export function putRaw(name: string, values: RawValue[]) {
  return withDatabase(name, async (db) => {
    const transaction = db.transaction([...db.objectStoreNames], 'readwrite');
    for (const { store, key, value } of values) {
      if (value === undefined) transaction.objectStore(store).delete(key);
      else transaction.objectStore(store).put(value, key);
    }
    await transaction.done;
  });
}

export const rawText = async (name: string) => JSON.stringify(await rawValues(name));

export async function rawBytes(name: string, only?: string) {
  const values = (await rawValues(name)).filter(({ store }) => !only || store === only);
  const sizes = values.map(({ value: [, content] }) => content.byteLength ?? content.length);
  return sizes.reduce((a, b) => a + b, 0);
}
